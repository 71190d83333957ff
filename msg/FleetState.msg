# Where a fleet has got to, for replanning. The plan itself is on active_plan.

std_msgs/Header header
string mission_id
string plan_id
uint32 revision
float64 time            # s from the mission's start
float64 clock_rate 1.0  # mission seconds per wall-clock second
float64 handover_time   # wall-clock s that this fleet needs to take up a revision
bool finished           # every UAV has landed for the last time, or is lost
UavState[] uavs
string refused_plan_id  # the last plan that the fleet would not take up
string refusal          # and why
