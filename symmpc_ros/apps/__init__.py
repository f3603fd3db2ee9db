"""A folder per job: its model, controller, plant and plots. No ROS."""
