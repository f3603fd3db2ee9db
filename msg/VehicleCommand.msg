# For the drive of a platoon's vehicle. Step k begins at k * step_time on the node's clock.
# In a step that brings no input, the drive follows the last plan that it got, or else brakes.

std_msgs/Header header
bool follow    # true: ignore input, and follow the plan
float64 input  # from now to the end of this step

# A new plan, which ends at a standstill. Empty lists leave the last one in force.
int64 first_step
float64 step_time    # s
float64[] positions  # m, at the start of each step
float64[] speeds     # m/s
float64[] inputs

builtin_interfaces/Time valid_until  # with no newer command by then, go on as if follow were true
