# The true state of a simulated plant, at the start of a run and after each period.

std_msgs/Header header
Signal[] signals
uint32 step
uint32 missing_commands       # periods so far for which no command came
uint32 constraint_violations  # periods so far in which the true state broke a limit
bool stopped                  # no command is in force, or it has expired
bool finished                 # this is the last state of the run
