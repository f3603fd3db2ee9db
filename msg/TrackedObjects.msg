# All that a vehicle's tracker sees. Send one even if it is empty: silence stops the vehicle.
# The lists have an entry for each object. In the map's frame, the places are the map's. In any other
# they are from the point of the vehicle's odometry, with x forwards and y to the left.

std_msgs/Header header  # the stamp is when they were seen
uint32[] ids            # each stays with its object
float64[] x             # m, of its centre
float64[] y
float64[] vx            # m/s, over the ground, and not relative to the vehicle
float64[] vy
float32[] lengths       # m
float32[] widths
