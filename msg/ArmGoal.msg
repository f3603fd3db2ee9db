# Where a whole arm should go. It stands until the next one.

uint8 STOP=0      # brake, and stay there
uint8 JOINTS=1
uint8 POSE=2      # of the tool
uint8 POSITION=3  # of the tool, with any orientation

std_msgs/Header header  # of two goals, the one with the later stamp counts
uint8 kind
uint32 id               # free to choose; the status's signal `progress` repeats it

string[] joint_names  # empty: those of the parameter `joints`, in that order
float64[] joint_positions

geometry_msgs/PoseStamped pose  # in any tf frame, at its own stamp; zero: the newest transform
