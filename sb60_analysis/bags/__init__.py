"""Write and read rosbag2 folders, with no ROS installed."""
