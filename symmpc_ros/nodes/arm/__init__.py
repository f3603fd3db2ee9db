"""The topics and the action of the manipulator node with `protect: arm`."""
