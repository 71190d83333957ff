"""Revises a plan for a fleet in flight, changing no more than it must."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from oadc_planner.model import (
    FleetState,
    InputError,
    Plan,
    Route,
    Scenario,
    Sensor,
    Unserved,
    Waypoint,
    limits,
)
from oadc_planner.model.flight import FlightModel
from oadc_planner.model.state import UAV_STATUSES
from oadc_planner.model.track import track_of
from oadc_planner.planning.clearance_check import ClearanceCheck
from oadc_planner.planning.options import PlanOptions
from oadc_planner.planning.placement import survey
from oadc_planner.planning.planner import assemble
from oadc_planner.planning.radio import use_radio_range
from oadc_planner.planning.searcher import Searcher
from oadc_planner.planning.slots import give_slots
from oadc_planner.planning.timetable import Timetable, make_timetable
from oadc_planner.planning.triage import Triage
from oadc_planner.planning.verification import require_verified
from oadc_planner.routing.evaluation import left_out, score, subproblem
from oadc_planner.routing.problem import Orders, Problem, Search
from oadc_planner.routing.registry import load_solver

SEARCH_SECONDS = 0.3
ITERATIONS_PER_SENSOR = 300
WORTH_REORDERING = 0.95  # Routes that changed anyway are reordered only if this much of their cost is left.


def replan(
    current: Plan,
    state: FleetState,
    scenario: Scenario | None = None,
    options: PlanOptions | None = None,
    *,
    lead: float = 2.0,
    cancel: threading.Event | None = None,
) -> Plan:
    """A verified revision of the plan that the fleet is flying, for the `scenario` as it now is.

    The fleet keeps to the current plan for `lead` seconds after `state.time`, which must cover
    planning and sending. The revision describes the whole mission, with what has been flown.
    """
    began = time.perf_counter()
    scenario = scenario or current.scenario
    options = options or PlanOptions()
    _check(current, state, scenario)
    triage = Triage(
        current, state, scenario, limits.number("lead", lead, 0, limits.MAX_TIME), options.detours
    )
    waiting = [sensor for sensor in scenario.sensors if sensor.id not in triage.collected]
    if options.time_limit is None and options.iterations is None:
        options = replace(options, time_limit=SEARCH_SECONDS, iterations=ITERATIONS_PER_SENSOR * len(waiting))
    searcher = Searcher(scenario, options, cancel)
    table = _timetable(current, scenario, triage, waiting, searcher)

    seconds = time.perf_counter() - began - searcher.seconds
    revised = replace(
        assemble(scenario, table.routes, table.unserved, searcher, seconds),
        warnings=(*_unavoidable(scenario, table.routes, state.time), *triage.warnings, *table.warnings),
        revision=current.revision + 1,
        revised_at=state.time,
        lost=tuple(triage.lost),
        stranded=tuple(triage.stranded),
    )
    require_verified(revised)
    return revised


def _unavoidable(scenario: Scenario, routes: Sequence[Route], now: float) -> Iterator[str]:
    """Obstacles on the stretch that a UAV flies before the revision can turn it."""
    check = ClearanceCheck(scenario)
    for route in routes:
        if route.committed and route.waypoints[route.committed - 1].time > now:
            model = FlightModel.of(scenario, scenario.uav_by_id[route.uav])
            here = Waypoint("start", *track_of(model, route.waypoints).at(now).tolist())
            ahead = [here, *(point for point in route.waypoints[: route.committed] if point.time > now)]
            for name in sorted({obstacle.id for _, obstacle, _ in check.breaches(list(pairwise(ahead)))}):
                yield f"{route.uav} cannot avoid obstacle {name}: it is too near to turn in time."


def _check(current: Plan, state: FleetState, scenario: Scenario) -> None:
    if state.revision != current.revision:
        raise InputError(f"the fleet is flying revision {state.revision}, not revision {current.revision}")
    limits.number("the fleet's time", state.time, 0, limits.MAX_TIME)
    old = current.scenario
    for name in ("base", "origin", "required_separation"):
        if getattr(scenario, name) != getattr(old, name):
            raise InputError(f"the {name.removeprefix('required_')} cannot change in flight")
    known = {uav.uav: uav for uav in state.uavs}
    for uav in old.fleet:
        if scenario.uav_by_id.get(uav.id) != uav:
            raise InputError(f"UAV {uav.id!r} cannot change or leave the fleet in flight; report it as lost")
        routes, own = current.routes_of(uav.id), known.get(uav.id)
        if own is None:
            if routes:
                raise InputError(f"the fleet's state says nothing of UAV {uav.id!r}, which has a route")
            continue
        limits.one_of(f"the status of UAV {uav.id!r}", own.status, UAV_STATUSES)
        if own.status == "lost" or uav.id in current.lost:
            continue
        limits.whole(
            f"the sorties finished by {uav.id!r}", own.completed, 0, len(routes) - (own.status == "airborne")
        )
        limits.whole(f"the waypoint of {uav.id!r}", own.waypoint, 0, limits.MAX_VERTICES)
        for name in ("x", "y", "z"):
            limits.coordinate(f"the {name} of {uav.id!r}", getattr(own, name))
        for name in ("held", "takeoff", "landing"):
            limits.number(f"the {name} time of {uav.id!r}", getattr(own, name), 0, limits.MAX_TIME)


def _timetable(
    current: Plan, scenario: Scenario, triage: Triage, waiting: Sequence[Sensor], searcher: Searcher
) -> Timetable:
    situation = triage.situation
    if not situation.outsets:
        known = {entry.sensor: entry for entry in current.unserved}
        unserved = [
            known.get(s.id) or Unserved(s.id, "fleet_too_small", "no UAV is left to fly") for s in waiting
        ]
        routes, warnings = give_slots(scenario, situation, situation.settled)
        return Timetable([], routes, unserved, warnings)

    unmoved = {s.id for s in waiting if s.range and current.scenario.sensor_by_id.get(s.id) == s}
    spots = {
        p.sensor: p.position
        for route in current.routes
        for p in route.waypoints
        if p.sensor and p.sensor in unmoved
    }
    relaxed = replace(scenario, use_all_uavs=False)  # It binds the first plan only.
    network, unservable = survey(relaxed, situation.outsets, waiting, searcher.options.detours, spots)
    before = network.orders_in(current.routes)
    orders = _mended(network.problem, before, searcher)
    if changed := _changed(before, orders):
        network, orders = use_radio_range(network, orders, _repaired, changed)
    table = make_timetable(network, situation, orders, searcher.options.seed)
    return table._replace(unserved=[*unservable, *table.unserved])


def _repaired(problem: Problem, orders: Orders) -> Orders:
    """The same orders, less what no longer fits, with the missing sensors where they cost least."""
    if not problem.sensor_count:
        return orders
    return load_solver("memetic").solve(problem, Search(iterations=0, warm_start=orders)).orders


def _changed(before: Orders, after: Orders) -> list[int]:
    pairs = enumerate(zip(before, after, strict=True))
    return [n for n, (old, new) in pairs if [o for o in old if o] != [o for o in new if o]]


def _mended(problem: Problem, before: Orders, searcher: Searcher) -> Orders:
    """Search all routes only to serve more, and otherwise only those that had to change."""
    orders = _repaired(problem, before)
    if left_out(problem, orders):
        searched = searcher.first(problem, orders)
        return searched if score(problem, searched)[:2] < score(problem, orders)[:2] else orders
    changed = _changed(before, orders)
    sensors = [sensor for vehicle in changed for order in orders[vehicle] for sensor in order]
    if not sensors:
        return orders
    part, local = subproblem(problem, sensors, changed), {sensor: n for n, sensor in enumerate(sensors)}
    mended = [[[local[sensor] for sensor in order] for order in orders[vehicle]] for vehicle in changed]
    searched = searcher.first(part, mended)
    reached = score(part, searched)
    if reached.unserved or reached.objective > WORTH_REORDERING * score(part, mended).objective:
        return orders
    better = {
        v: [[sensors[n] for n in order] for order in own] for v, own in zip(changed, searched, strict=True)
    }
    return [better.get(vehicle, own) for vehicle, own in enumerate(orders)]
