"""A BMS on a CAN bus: its frames as readings, and a schedule as frames. It needs no ROS."""
