"""What is round the robot, in the odometry frame."""
