# All the obstacles. Each message replaces the one before; an empty array means that there are none.

std_msgs/Header header
Obstacle[] obstacles
string scenario_id  # if set, these are planned only with the MissionSettings that has the same id
