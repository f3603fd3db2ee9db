# All that one host's agents tell their neighbours on other hosts, at each tick. Any may be lost.

std_msgs/Header header
int64 origin             # the task's slot 0 begins at this multiple of slot_time

# For each note, from one agent to another:
uint32[] senders
uint32[] receivers
int64[] plans            # the slot with which the plan begins
int64[] acknowledged     # the latest round that the sender has had from the receiver
uint8[] counts           # of its entries
float64[] granted        # for each limit: all that the sender has handed over of its share

# For each entry, note by note:
uint32[] rounds
uint32[] calm            # rounds for which no agent that the sender has heard of has moved
float64[] weights        # the one that the sender proposes for the link
float64[] estimates      # of the shared variables, or of the shared limits' multipliers
float64[] multipliers    # of the link; only with admm
