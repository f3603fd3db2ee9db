# What a vehicle on a highway broadcasts. Any may be lost. Vehicles are named by number; 0 is none.

std_msgs/Header header  # with no frame, to save bytes
float64 x               # m: the middle of its rear bumper, in the map
float64 y
float32 speed           # m/s
float32 braking         # m/s²: the hardest that it ever brakes
float32 gain            # its bid: what the plan gains over the last one that it published
uint16 vehicle
uint16 leader           # of its platoon; itself if it follows none
uint16 follows
uint16 asks             # the vehicle that should open a gap for it
uint16 yields_to        # the vehicle in another lane that it can stop behind from now on
uint8 pace              # m/s: the most that its leader plans to go at
uint8 straggling        # 0.1 m: how far it is behind its place
bool is_open            # others may follow it as a platoon
bool emergency          # it is braking hard, and this plan needs no arbitration
int8[] plan             # 0.1 m/s²: its acceleration in each 0.2 s from the stamp on; then zero
