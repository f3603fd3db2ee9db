# A message that a controller received, named so that a replay finds it in a bag.

builtin_interfaces/Time stamp  # its own, or the time of arrival if that was zero
uint64 fingerprint             # a hash of its fields
string input                   # the topic's name before any namespace or remapping
