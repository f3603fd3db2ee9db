# From a battery management system that knows each cell's charge.

std_msgs/Header header
float64[] soc  # state of charge per cell, 0..1
