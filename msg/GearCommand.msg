# For the drive of a car with gears.

std_msgs/Header header
uint8 gear        # from 1; 0 is neutral
float64 throttle  # 0..1, of that gear's force
float64 brake     # 0..1, of the car's full braking

builtin_interfaces/Time valid_until  # with no newer command by then, brake fully
