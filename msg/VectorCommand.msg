# The inputs of a plant for one period.

std_msgs/Header header               # the stamp is the start of the period
float64[] values
builtin_interfaces/Time valid_until  # with no newer command by then, go to the safe input
