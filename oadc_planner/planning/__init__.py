"""The steps from a scenario to a verified plan."""
