"""Sensors, obstacles and boundaries from other programs' files: one module per format."""
