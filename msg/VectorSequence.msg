# A vector over time. Each row holds until the next, and the last one for good.

std_msgs/Header header  # the stamp is the time of the first row; zero: when it arrives
float64[] values        # row after row
float64 step            # seconds from one row to the next; zero if there is one row
