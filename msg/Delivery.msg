# One sensor's data, arrived at the base. Times count from the mission's start.

string sensor
string uav
float64 collected  # s
float64 latency    # s
