"""A run from its description to its report. No ROS."""
