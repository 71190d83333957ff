"""Random missions with events in flight, judged by what the mock fleet flew and not by the verifier."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import click
import numpy as np
import shapely

from benchmarks import table
from benchmarks.missions import random_event, random_mission
from oadc_planner import FleetSimulator, InputError, OadcError, Plan, PlanOptions, plan, replan

LEAD = 2.0
TOLERANCE = 0.02


class Outcome(NamedTuple):
    faults: list[str]
    counts: Counter[str]


def fly_mission(seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    options = PlanOptions(iterations=1_500, seed=seed)
    try:
        plans = [plan(random_mission(random), options)]
    except InputError:
        return Outcome([], Counter(["refused as impossible"]))
    fleet = FleetSimulator(plans[0])
    for _ in range(random.integers(1, 4)):
        fleet.advance(random.uniform(0, 0.7) * max(0.0, fleet.plan.metrics.makespan - fleet.time))
        scenario = random_event(random, fleet)
        try:
            plans.append(replan(fleet.plan, fleet.state(), scenario, options, lead=LEAD))
            fleet.advance(random.uniform(0, LEAD))
            fleet.switch(plans[-1])
        except OadcError as error:
            return Outcome([f"no revised plan: {error}"], Counter())
    while not fleet.finished:
        fleet.advance(600)
    counts = Counter(
        {
            "flown": 1,
            "revisions": len(plans) - 1,
            "UAVs lost": len(plans[-1].lost),
            "UAVs stranded": len(plans[-1].stranded),
            "escapes from a zone": sum(
                p.kind == "escape" for route in plans[-1].routes for p in route.waypoints
            ),
            "revisions without separation margins": sum("margins" in " ".join(p.warnings) for p in plans),
            "sensors delivered": len(fleet.report().deliveries),
            "sensors reported unserved": len(fleet.report().unserved),
        }
    )
    return Outcome([*_report_faults(fleet), *_track_faults(fleet, plans)], counts)


def _report_faults(fleet: FleetSimulator) -> Iterator[str]:
    final, report = fleet.plan, fleet.report()
    stranded = {entry.uav: entry.detail for entry in final.stranded}
    for uav in report.uavs:
        foreseen = uav.uav in final.lost or "after its flight time" in stranded.get(uav.uav, "")
        if (uav.outcome == "down" and not foreseen) or (
            uav.outcome == "stranded" and uav.uav not in stranded
        ):
            yield f"{uav.uav} {uav.detail}, unannounced"
    least = report.least_separation
    if least is not None and least < final.scenario.required_separation - TOLERANCE:
        yield f"two UAVs came within {least:.2f} m"
    arrivals = {delivery.sensor: delivery.latency for delivery in report.deliveries}
    reported = {entry.sensor for entry in final.unserved}
    for sensor in final.scenario.sensors:
        if (
            sensor.id not in reported
            and arrivals.get(sensor.id, math.inf) > (sensor.deadline or 1e9) + TOLERANCE
        ):
            yield f"the data of {sensor.id} was late or never came"


def _track_faults(fleet: FleetSimulator, plans: list[Plan]) -> Iterator[str]:
    """An obstacle binds from the start, or once a UAV has been able to react and to leave it."""
    first, final = plans[0].scenario, plans[-1].scenario
    sortie: Counter[str] = Counter()
    for uav, track in fleet.tracks():
        sortie[uav] += 1
        if first.boundary and not shapely.Polygon(first.boundary).buffer(TOLERANCE).covers(
            _line(track.positions)
        ):
            yield f"{uav} left the boundary"
        for obstacle in final.obstacles:
            known = next(p for p in plans if obstacle in p.scenario.obstacles)
            since = _free_from(plans[known.revision :], uav, sortie[uav]) if known.revision else 0.0
            low = track.positions[:, 2] < (obstacle.height or math.inf) + final.clearance - TOLERANCE
            legs = np.flatnonzero((track.times[:-1] >= since - 1e-6) & (low[:-1] | low[1:]))
            legs = legs[np.diff(track.positions, axis=0)[legs].any(axis=1)]
            circle = obstacle.circle
            shape = shapely.Point(circle.x, circle.y) if circle else shapely.Polygon(obstacle.polygon)
            starts, ends = track.positions[legs, :2], track.positions[legs + 1, :2]
            lines = shapely.convex_hull(shapely.linestrings(np.stack([starts, ends], axis=1)))  # or points
            nearest = shapely.distance(shape, lines).min(initial=math.inf) - (circle.radius if circle else 0)
            if nearest <= max(0.0, final.clearance - TOLERANCE):
                yield f"{uav} came within {nearest:.2f} m of {obstacle.id}"


def _free_from(revisions: list[Plan], uav: str, sortie: int) -> float:
    """When a sortie was first under the control of the first of these plans, and out of any zone."""
    route = next((r for r in revisions[0].routes if (r.uav, r.sortie) == (uav, sortie)), None)
    if route is None or not route.committed:
        return 0.0 if route or uav not in revisions[0].lost else math.inf
    if route.committed == len(route.waypoints):
        return math.inf
    following = route.waypoints[route.committed]
    if following.kind != "escape":
        return route.waypoints[route.committed - 1].time if _has_exit(revisions[0], uav) else math.inf
    if len(revisions) > 1 and revisions[1].revised_at < following.time:
        return _free_from(revisions[1:], uav, sortie)
    return following.time


def _has_exit(revision: Plan, uav: str) -> bool:
    return not any(entry.uav == uav and "no way out" in entry.detail for entry in revision.stranded)


def _line(positions: np.ndarray) -> shapely.Geometry:
    return shapely.LineString(np.concatenate([positions[:1, :2], positions[:, :2]]))


@click.command("campaign")
@click.option("--missions", default=1_000, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
def command(missions: int, first_seed: int) -> None:
    """Fly random missions that mix all features, with events in flight."""
    counts: Counter[str] = Counter()
    faults = 0
    for seed in range(first_seed, first_seed + missions):
        try:
            outcome = fly_mission(seed)
        except OadcError as error:
            outcome = Outcome([str(error)], Counter())
        counts.update(outcome.counts)
        faults += len(outcome.faults)
        for fault in outcome.faults:
            click.echo(f"seed {seed}: {fault}", err=True)
    table.heading(f"{missions:,} missions", "Count")
    for name, count in [*counts.items(), ("faults", faults)]:
        table.row(name, f"{count:,}")
    if faults:
        raise SystemExit(1)
