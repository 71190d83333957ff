# A closed outline, in either direction.

geometry_msgs/Point[] points  # m; z is not used
