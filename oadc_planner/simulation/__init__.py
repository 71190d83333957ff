"""Flies a plan on a clock."""
