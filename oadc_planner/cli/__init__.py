"""The `oadc` command."""

from oadc_planner.cli.app import main

__all__ = ["main"]
