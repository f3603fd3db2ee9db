# What a tracker sees. Send one even if it is empty: silence stops the tool.

std_msgs/Header header  # the stamp is when the obstacles were seen
Obstacle[] obstacles
string[] gone           # ids that have left; one that is only left out stops the tool
