"""Makespan against OR-Tools."""

import click

from benchmarks import table
from benchmarks.distance import comparison
from benchmarks.instances import FIRST_SEED, Instance, ours, value
from benchmarks.peers import ortools_orders


@click.command("makespan")
@click.option("--maps", default=8, show_default=True, help="For each place of the base.")
@click.option("--seconds", default=1.0, show_default=True)
def command(maps: int, seconds: float) -> None:
    """Our makespan over OR-Tools', for 100 sensors and 4 UAVs. Every second map has a tight limit."""
    table.heading("Base", "Maps", "Mean ratio", "Worst", "Best", "Complete: ours", "OR-Tools")
    everything = []
    for base in ("centre", "corner"):
        cases = (
            Instance(100, base, ("loose", "tight")[n % 2], FIRST_SEED + n, "makespan") for n in range(maps)
        )
        pairs = [
            (ours(p, seconds), value(p, ortools_orders(p, seconds))) for p in map(Instance.problem, cases)
        ]
        table.row(base, maps, *comparison(pairs))
        everything += pairs
    table.row("both", 2 * maps, *comparison(everything))
