# New values for settings of a running controller. All of them take effect, or none does.

std_msgs/Header header
Signal[] changes  # each is named by its key, such as goal.weight.x
