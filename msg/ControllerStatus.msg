# One for each command, with the same stamp.

uint8 SOLUTION=0     # the solver's finished answer
uint8 BEST_SO_FAR=1  # a feasible answer, cut short
uint8 LAST_PLAN=2    # the next step of the last good plan
uint8 SAFE=3         # the safe command

std_msgs/Header header
uint64 sequence         # counts this controller's commands from 0
uint8 source
string cause            # why the source is not SOLUTION; with that source, a warning
bool latched            # the safe command stays until the controller is reset
bool stopping           # not a tick: the controller is being deactivated or shut down
bool deadline_missed    # no answer had come by the deadline
uint32 skipped_periods  # ticks that could not be run since the last one

string solver_status    # empty if no solve ended in time
int64 iterations        # -1 likewise
float64 solve_time      # seconds in the controller; NaN likewise
float64 latency         # seconds from the tick's release to its command
Signal[] signals        # what the controller tells of itself, such as an estimate

# With these a replay repeats the tick exactly.
uint64 configuration_id   # names the configuration message in force
ReceivedInput[] received  # since the last tick
bool reset                # the controller was reset before this tick
bool solve_started
int64 late_iterations     # of an earlier tick's solve that has ended since; -1 if none
