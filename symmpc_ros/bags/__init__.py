"""Record, read and replay rosbag2 bags."""
