# What the balancer does for one period. The safe command has zero duties and no slots.

std_msgs/Header header               # the stamp is the start of the period
builtin_interfaces/Time valid_until  # with no newer command by then, stop
float64[] duties                     # per cell, a share of the period; + charges
BalancingSlot[] schedule             # the same, by start, and run once; a converter's slots never overlap
float64 period                       # seconds
