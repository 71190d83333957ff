# Figures over the UAVs that fly.

float64 total_distance   # m
float64 total_energy     # J
float64 average_latency  # s, the mean of each UAV's last landing
float64 energy_gap       # J, the standard deviation of the UAVs' energies
float64 makespan         # s, the last landing
