# One setting of a solver.

string name
float64 value
