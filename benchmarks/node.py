"""How fast a warm planner node answers, and in how much memory, beside the library in the same run."""

import os
import re
import subprocess
import time
from pathlib import Path
from statistics import median

import click

from benchmarks.table import heading, row
from oadc_planner.experiments.generator import generate_scenario
from oadc_planner.planning.planner import plan

START_TIMEOUT = 300.0  # s; the kernels may have to be compiled


@click.command()
@click.option(
    "--maps", default=10, show_default=True, type=click.IntRange(1), help="Seeded maps per objective."
)
def command(maps: int) -> None:
    """The planner node's answer time and memory: 100 sensors, 10 obstacles, 4 UAVs."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 99))
    try:
        from ament_index_python import get_package_prefix

        from oadc_planner.ros.client import PlannerClient
    except ImportError as error:
        raise click.ClickException(
            f"this needs the built ROS package, as under `make bench`: {error}"
        ) from None

    namespace = f"/benchmark_{os.getpid()}"
    executable = Path(get_package_prefix("oadc_planner"), "lib/oadc_planner/planner_node")
    began = time.perf_counter()
    node = subprocess.Popen([executable, "--ros-args", "-r", f"__ns:={namespace}", "--log-level", "error"])
    try:
        with PlannerClient(namespace, timeout=START_TIMEOUT) as client:
            first = generate_scenario(seed=maps, sensors=100, obstacles=10)
            client.set_scenario(first)
            client.plan(START_TIMEOUT)
            cold = time.perf_counter() - began
            plan(first)

            heading("Objective", "Median answer, s", "Slowest, s", "Node / library", "Peak memory, MB")
            for objective in ("distance", "makespan"):
                answers, ratios = [], []
                for seed in range(maps):
                    # Each map is new to the node, so that no kept graph helps it.
                    scenario = generate_scenario(seed=seed, sensors=100, obstacles=10, objective=objective)
                    began = time.perf_counter()
                    client.set_scenario(scenario)
                    client.plan()
                    answered = time.perf_counter()
                    plan(scenario)
                    answers.append(answered - began)
                    ratios.append(answers[-1] / (time.perf_counter() - answered))
                figures = (f"{figure:.2f}" for figure in (median(answers), max(answers), median(ratios)))
                row(objective, *figures, f"{_peak_megabytes(node.pid):.0f}")
            click.echo(f"\nFrom starting the node to its first answer: {cold:.1f} s.")
    finally:
        node.terminate()
        node.wait()


def _peak_megabytes(pid: int) -> float:
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kibibytes) * 1024 / 1e6
