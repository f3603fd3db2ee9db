# The velocity for a mobile base, and the checked way from it to rest.

uint8 IDLE=0  # there is no path, and cmd_vel is left to others
uint8 MOVE=1
uint8 HALT=2  # stay at rest

std_msgs/Header header
builtin_interfaces/Time valid_until
uint8 mode
geometry_msgs/Twist twist
float64 steering_angle  # rad; of an Ackermann drive's equivalent front wheel
float64[] braking       # for each later period: linear.x, linear.y, angular.z and steering_angle
