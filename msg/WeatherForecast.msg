# The expected weather. It replaces the last forecast from its first time on.

std_msgs/Header header
float64[] times         # seconds after the stamp, rising; values between them are interpolated
float64[] temperatures  # outside, in degrees Celsius
float64[] irradiances   # of the sun on a level surface, in W/m^2
float64[] prices        # of a kWh; empty: as before
