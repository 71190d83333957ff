# A place where the UAV stops. The leg to the next one is level or vertical.

string kind                   # base, detour, sensor, start, escape or land
geometry_msgs/Point position  # m, z above the base
float64 time                  # s from the mission's start to the arrival
float64 hold                  # s spent here
string sensor                 # the sensor that is read here, if any
float64 lat                   # degrees; only if the plan's settings.has_origin
float64 lon                   # degrees; likewise
