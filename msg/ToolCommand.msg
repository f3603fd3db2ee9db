# What the tool should do for one period. A drive takes the part that suits it.

uint8 STOP=0  # stop by the drive's own means: the force is zero, and does not brake
uint8 HOLD=1  # stop, and stay at the pose; the force brakes
uint8 MOVE=2

std_msgs/Header header
uint8 mode
geometry_msgs/Vector3 force     # N, without the weight
geometry_msgs/Twist twist       # to move at; it includes feedback towards the pose
bool has_pose                   # false only in STOP, before the tool has ever been measured
geometry_msgs/Pose pose         # to reach by the end of the period
geometry_msgs/Vector3 velocity  # m/s, planned for the end of the period

# If the node has a model of the arm. Without a pose there are only the names.
string[] joint_names
float64[] joint_positions   # to reach by the end of the period
float64[] joint_velocities  # the means over the period

builtin_interfaces/Time valid_until  # with no newer command by then, stop
