"""Thin ROS 2 nodes and message conversions. Only this package imports rclpy."""

import time

# Taken before the slow imports, so that it stands for the start of a node's process.
STARTED_NS = time.time_ns()
