"""How long `exact` takes to prove an optimum, and whether `memetic` finds it."""

from itertools import product
from statistics import fmean, median
from typing import NamedTuple

import click

from benchmarks.table import heading, row
from oadc_planner import Plan, PlanOptions, Scenario, generate_scenario, plan

# Base, UAVs, and flight time in seconds: the paper's, and one so tight that sensors may be left out.
SETTINGS = [
    (base, uavs, flight_time)
    for base, tight in (("centre", 550), ("corner", 1050))
    for uavs, flight_time in product((2, 4), (1500, tight))
]


class Outcome(NamedTuple):
    proved: bool
    seconds: float
    gap: float  # from the exact solver's plan down to its bound
    partial: bool
    matched: bool  # memetic is as good
    memetic_seconds: float


def value_of(result: Plan) -> float:
    metrics = result.metrics
    return metrics.makespan if result.scenario.objective == "makespan" else metrics.total_distance


def compare(scenario: Scenario, time_limit: float) -> Outcome:
    exact, memetic = plan(scenario, PlanOptions("exact", time_limit=time_limit)), plan(scenario)
    assert exact.lower_bound is not None
    lost, ratio = len(memetic.unserved) - len(exact.unserved), value_of(memetic) / value_of(exact)
    if exact.optimal and (lost, ratio) < (0, 1 - 1e-5):
        raise click.ClickException(f"memetic beat a plan that exact called optimal, on {scenario}")
    return Outcome(
        exact.optimal,
        exact.timing.search,
        1 - exact.lower_bound / value_of(exact),
        bool(exact.unserved),
        (lost, ratio) <= (0, 1 + 1e-6),
        memetic.timing.search,
    )


@click.command("exact")
@click.option("--sensors", type=click.IntRange(2), multiple=True, default=(8, 12, 15), show_default=True)
@click.option("--maps", type=click.IntRange(1), default=2, show_default=True, help="Maps per setting.")
@click.option("--time-limit", type=click.FloatRange(0), default=60, show_default=True, help="For exact.")
def command(sensors: tuple[int, ...], maps: int, time_limit: float) -> None:
    """Prove optima on the paper's maps, and compare memetic's default search with them."""
    proofs = "Proved", "Median s", "Longest s", "Mean gap to bound"
    heading("Sensors", "Objective", "Problems (partial)", *proofs, "memetic as good", "memetic, median s")
    for count, objective in product(sensors, ("distance", "makespan")):
        scenarios = (
            generate_scenario(
                seed=seed, sensors=count, uavs=uavs, base=base, flight_time=limit, objective=objective
            )
            for seed, (base, uavs, limit) in enumerate(SETTINGS * maps)
        )
        outcomes = [compare(scenario, time_limit) for scenario in scenarios]
        proved, seconds, gaps, partial, matched, memetic_seconds = zip(*outcomes, strict=True)
        row(
            count,
            objective,
            f"{len(outcomes)} ({sum(partial)})",
            sum(proved),
            f"{median(seconds):.1f}",
            f"{max(seconds):.1f}",
            f"{fmean(gaps):z.1%}",
            sum(matched),
            f"{median(memetic_seconds):.2f}",
        )
