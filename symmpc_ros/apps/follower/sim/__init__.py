"""The simulated robot and its world. It shares no geometry with the controller."""
