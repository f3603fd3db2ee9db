# What a car with gears broadcasts at each tick. Any may be lost.

std_msgs/Header header
float64 step_time    # s
float64[] positions  # m: at the stamp, and after each step
float64[] speeds     # m/s
float64 stop         # whatever it does, it comes to rest no nearer than this
uint16 vehicle       # the sender
bool joined          # it and all behind it are running
