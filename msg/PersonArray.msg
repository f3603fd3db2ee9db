# The people whom a tracker sees. Send one even if it is empty: silence stops the arm.

std_msgs/Header header  # the stamp is when they were seen
Person[] people
string[] gone           # ids that have left; one that is only left out stops the arm
