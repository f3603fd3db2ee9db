# Where a whole arm should be at the stamp. The arrays are in the order of joint_names.

uint8 STOP=0  # there is no setpoint: stop by the drive's own means, and ignore the numbers
uint8 HOLD=1  # at rest
uint8 MOVE=2  # also while it brakes

std_msgs/Header header
uint8 mode
string[] joint_names
float64[] positions
float64[] velocities
float64[] accelerations
geometry_msgs/Pose pose    # of the tool
geometry_msgs/Twist twist

# Five for each joint, point after point, of a uniform cubic B-spline with one knot in each period.
# The first four give the motion in the present period.
float64[] control_points

builtin_interfaces/Time valid_until  # with no newer command by then, stop
