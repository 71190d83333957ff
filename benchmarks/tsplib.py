"""The longest tour on TSPLIB instances, against published values."""

import csv
from pathlib import Path
from statistics import fmean

import click
import numpy as np

from benchmarks import table
from benchmarks.instances import ours
from oadc_planner import Problem
from oadc_planner.routing.problem import Vehicle


def min_max_problem(path: Path, uavs: int) -> Problem:
    """The first node is the base, and distances are not rounded."""
    try:
        lines = path.read_text().partition("NODE_COORD_SECTION")[2].partition("EOF")[0].strip().splitlines()
        points = np.roll(np.loadtxt(lines, usecols=(1, 2), ndmin=2), -1, axis=0)
    except (OSError, ValueError) as error:
        raise click.ClickException(f"{path}: not a TSPLIB file with coordinates: {error}") from None
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    home, limit, service = len(points) - 1, float(distance.sum()), np.zeros(len(points))
    fleet = tuple(
        Vehicle(f"uav{n}", home, home, distance, distance, 1.0, service, limit, limit) for n in range(uavs)
    )
    return Problem(points, np.full(home, np.inf), np.ones(home), fleet, "makespan")


@click.command("tsplib")
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option(
    "--uavs", multiple=True, default=[3, 5, 10], show_default=True, help="For .tsp files. Repeatable."
)
@click.option("--seconds", default=10.0, show_default=True)
def command(files: tuple[Path, ...], uavs: tuple[int, ...], seconds: float) -> None:
    """Solve .tsp FILES, or the rows of a CSV (instance, uavs, longest_tour) whose instances lie beside it.

    With no published value, the reference is our own search with ten times the time and another seed.
    """
    cases: list[tuple[Path, int, float | None]] = []
    for path in files:
        if path.suffix.lower() != ".csv":
            cases += [(path, count, None) for count in uavs]
            continue
        for row in csv.DictReader(path.read_text().splitlines()):
            cases.append(
                (path.with_name(f"{row['instance']}.tsp"), int(row["uavs"]), float(row["longest_tour"]))
            )
    table.heading("Instance", "UAVs", "Longest tour", "Reference", "Gap")
    gaps = []
    for path, count, published in cases:
        problem = min_max_problem(path, count)
        found, reference = ours(problem, seconds), published or ours(problem, 10 * seconds, seed=1)
        gaps.append(found / reference - 1)
        table.row(path.stem, count, f"{found:,.2f}", f"{reference:,.2f}", f"{gaps[-1]:+.2%}")
    table.row("mean", "", "", "", f"{fmean(gaps):+.2%}")
    table.row("worst", "", "", "", f"{max(gaps):+.2%}")
