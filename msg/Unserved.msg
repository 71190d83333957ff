# A sensor that no route visits.

string sensor
string reason  # inside_obstacle, outside_boundary, enclosed, out_of_range, deadline or fleet_too_small
string detail
