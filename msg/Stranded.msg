# A UAV that can no longer get home. Its route ends at an emergency landing place.

string uav
string detail
