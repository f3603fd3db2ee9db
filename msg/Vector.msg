# A vector at one time. With units it goes unit by unit, and the shared entries come last.

float64[] values
std_msgs/Header header
