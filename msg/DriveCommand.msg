# For the drive and the steering of a road vehicle.

std_msgs/Header header
float64 acceleration    # m/s². At a standstill, a negative one holds the brakes and never reverses.
float64 speed           # m/s, to which that leads in a period; for a drive that needs a speed
float64 steering_angle  # rad, at the wheels and to the left

builtin_interfaces/Time valid_until  # with no newer command by then, brake fully and hold the wheel
