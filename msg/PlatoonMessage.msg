# What a vehicle broadcasts. Each one says where its sender stands, so any may be lost.

std_msgs/Header header
int64 slot            # the stamp, in periods
float64 bid           # the gain that it offers in this slot; 0 for none
int64 following       # the version of the plan that it follows
int64 newest          # the highest version of its own plans that it has seen

int64 mission         # the number of the leader's latest mission; 0 for none
int64 mission_start   # its first step
float64 mission_origin
float64 mission_goal  # NaN: the speed profile

int64[] acknowledged  # for each neighbour, from the rear: the highest version that it reckons with
uint16[] asks         # the vehicles that should answer
uint16[] lacks        # the vehicles whose plans it needs again
PlatoonPlan[] plans
uint16 vehicle        # the sender
bool wants            # it may yet switch to the newest
bool joined           # it and all behind it are running, and their start is feasible
