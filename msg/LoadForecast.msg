# The current that a battery is expected to carry. It replaces the last forecast.

std_msgs/Header header
float64[] times     # seconds after the stamp, rising; the forecast ends at the last
float64[] currents  # amperes, negative on discharge; each holds from its time to the next
