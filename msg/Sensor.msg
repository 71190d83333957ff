# A ground sensor whose data is to be collected.

string id                     # unique among the sensors
geometry_msgs/Point position  # m, x east and y north; z is not used
float64 dwell 2.0             # s needed to receive its data
float64 range                 # m over the ground from which it can be read
float64 deadline              # s from the mission's start until its data must be at the base; 0: none
float64 priority 1.0          # its worth when not every sensor can be served
