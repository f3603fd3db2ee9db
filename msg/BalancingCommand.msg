# What the converter does for one period. The safe command has zero duties and no slots.

std_msgs/Header header               # the stamp is the start of the period
builtin_interfaces/Time valid_until  # with no newer command by then, stop
float64[] duties                     # per cell, a share of the period; + charges; 1-norm at most 1
BalancingSlot[] schedule             # the same, one cell at a time; in order, and run once
float64 period                       # seconds
