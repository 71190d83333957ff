"""Measurements against peers. Each module has a click `command` that prints a Markdown table."""
