# One vehicle's plan. After its inputs, the terminal law brings it to rest.
# Positions include the vehicle's place behind the leader, so in formation all are equal.

int64 version  # unique, and higher for a later plan
int64 step     # of the first state and input
int64 due      # the first step whose input is new
float64 position
float64 speed
float64 rest   # the position at which it ends
float64[] inputs
uint8[] modes
bool alone     # made by its vehicle alone, and not in an event
uint16 vehicle
