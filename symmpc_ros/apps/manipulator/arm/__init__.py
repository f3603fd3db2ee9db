"""The manipulator with `protect: arm`: the whole body is planned for, in joint space."""
