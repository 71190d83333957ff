"""How the time and memory of a whole plan grow with the number of sensors."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import click

from benchmarks import table
from benchmarks.instances import FIRST_SEED
from oadc_planner import generate_scenario, plan
from oadc_planner.planning.planner import warm_up

SIZES = ((100, 4), (300, 8), (1_000, 16), (5_000, 50))


def _measure(sensors: int, uavs: int) -> tuple[str, ...]:
    scenario = generate_scenario(seed=FIRST_SEED, sensors=sensors, uavs=uavs, obstacles=10)
    warm_up()
    began = time.perf_counter()
    result = plan(scenario)
    times = (result.timing.detours, result.timing.search, time.perf_counter() - began)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return *(f"{seconds:.2f} s" for seconds in times), f"{megabytes:,.0f} MB", result.status


@click.command("scale")
def command() -> None:
    """Plan with default options, each size in a process of its own."""
    table.heading("Sensors", "UAVs", "Detours", "Search", "In all", "Peak memory", "Status")
    for sensors, uavs in SIZES:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            table.row(f"{sensors:,}", uavs, *pool.submit(_measure, sensors, uavs).result())
