"""Total distance against PyVRP."""

from statistics import fmean

import click

from benchmarks import table
from benchmarks.instances import FIRST_SEED, instances, ours, value
from benchmarks.peers import pyvrp_orders

# Sensors, seconds and maps.
SIZES = ((20, 1.0, 8), (60, 1.0, 8), (100, 1.0, 8), (300, 5.0, 4), (1_000, 10.0, 4))


@click.command("distance")
@click.option(
    "--sensors", multiple=True, type=click.Choice([str(size[0]) for size in SIZES]), help="Only these."
)
@click.option("--peer-time", default=1.0, show_default=True, help="Give PyVRP this many times our time.")
@click.option("--first-seed", default=FIRST_SEED, show_default=True)
def command(sensors: tuple[str, ...], peer_time: float, first_seed: int) -> None:
    """Our total distance over PyVRP's, on the same matrices."""
    table.heading(
        "Sensors", "Ours", "PyVRP", "Maps", "Mean ratio", "Worst", "Best", "Complete: ours", "PyVRP"
    )
    for count, seconds, maps in SIZES:
        if sensors and str(count) not in sensors:
            continue
        problems = (instance.problem() for instance in instances(count, maps, first_seed))
        pairs = [(ours(p, seconds), value(p, pyvrp_orders(p, peer_time * seconds))) for p in problems]
        table.row(f"{count:,}", f"{seconds:g} s", f"{peer_time * seconds:g} s", maps, *comparison(pairs))


def comparison(pairs: list[tuple[float | None, float | None]]) -> list[object]:
    """The mean, worst and best ratio where both were complete, and how often each was."""
    ratios = [own / peer for own, peer in pairs if own and peer]
    figures = [f"{summary(ratios):.4f}" if ratios else "none" for summary in (fmean, max, min)]
    return [*figures, *(sum(map(bool, side)) for side in zip(*pairs, strict=True))]
