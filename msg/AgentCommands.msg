# What one host's agents apply.

std_msgs/Header header
builtin_interfaces/Time valid_until
int64 slot        # of the task; -1 before it begins, and in the safe command
float64[] values  # each agent's command in turn
