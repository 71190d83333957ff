"""What compiling costs, and what it buys."""

import json
import os
import subprocess
import sys
import tempfile

import click

from benchmarks import table

PROGRAM = """
import json, sys, time, warnings
began = time.perf_counter()
if sys.argv[1] == "without":
    sys.modules["numba"] = None  # makes its import fail
    warnings.simplefilter("ignore")
from oadc_planner import PlanOptions, generate_scenario, plan
from oadc_planner.planning.planner import warm_up
warm_up()
ready = time.perf_counter() - began
result = plan(generate_scenario(seed=100, sensors=100, obstacles=10), PlanOptions(time_limit=2))
rate = result.iterations / result.timing.search
print(json.dumps([ready, result.timing.detours, rate, result.metrics.total_distance]))
"""


@click.command("startup")
def command() -> None:
    """The first run, a later run and a run without numba, on 100 sensors with 2 s of search."""
    table.heading("Run", "Ready after", "Detours", "Iterations a second", "Total distance")
    with tempfile.TemporaryDirectory() as cache:
        for name, numba in (("First, compiling", "with"), ("Later", "with"), ("Without numba", "without")):
            settings = {**os.environ, "NUMBA_CACHE_DIR": cache}
            output = subprocess.check_output([sys.executable, "-c", PROGRAM, numba], env=settings)
            ready, detours, rate, metres = json.loads(output)
            table.row(name, f"{ready:.1f} s", f"{detours:.2f} s", f"{rate:,.0f}", f"{metres / 1000:.2f} km")
