# What the planner spent.

float64 detours  # s
float64 search   # s
