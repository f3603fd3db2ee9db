# What a controller expects to happen.

std_msgs/Header header  # the stamp is that of the tick that planned it
float64[] times         # seconds from the stamp to each step; the first is the dead time
Signal[] courses        # of each state, input and output, step after step; the last step has no input
string[] active_limits  # those that the plan is on, such as motors.upper.speed
