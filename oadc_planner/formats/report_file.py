"""The fleet's report as JSON."""

from dataclasses import asdict
from pathlib import Path

from oadc_planner.formats.atomic import write_atomically
from oadc_planner.formats.documents import json_text
from oadc_planner.model import FleetReport

VERSION = 1


def save_report(report: FleetReport, path: str | Path) -> None:
    summary = {"version": VERSION, "success": report.success, "metrics": asdict(report.metrics)}
    write_atomically(path, json_text({**summary, **asdict(report)}))
