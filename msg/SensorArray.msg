# All the sensors. Each message replaces the one before.

std_msgs/Header header
Sensor[] sensors
string scenario_id  # if set, these are planned only with the MissionSettings that has the same id
