# A path to follow. It replaces the last, and one with no poses stops the robot.

std_msgs/Header header
uint32 id        # the status's signal `progress` repeats it
float64[] poses  # x, y and yaw of each pose
