"""From places on roadmaps to a solver's problem, and from its orders back to routes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from oadc_planner.geometry.detours import Detours, connect
from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.model import Point, Route, Scenario, Sensor, Waypoint, limits
from oadc_planner.model.flight import FlightModel
from oadc_planner.planning.outset import Outset
from oadc_planner.routing.evaluation import subproblem, with_first
from oadc_planner.routing.problem import Floats, Order, Orders, Problem, Vehicle

SWITCH_SECONDS = 10.0  # that an autopilot may lose while it takes a new route in the air
MAX_CELLS = 200_000_000  # 16 bytes each, with the solver's copy

# Per roadmap, the point from which each sensor is collected; NaN where there is none.
Spots = dict[Roadmap, Floats]


@dataclass(frozen=True)
class Network:
    """`roadmaps` has one entry per outset, and `nodes` maps the problem's nodes to the detours' points."""

    scenario: Scenario
    outsets: Sequence[Outset]
    roadmaps: Sequence[Roadmap]
    sensors: Sequence[Sensor]
    spots: Spots
    method: str
    detours: dict[Roadmap, Detours]
    nodes: NDArray[np.int64]
    problem: Problem

    def keeping(self, sensors: Sequence[int]) -> "Network":
        if len(sensors) == len(self.sensors):
            return self
        return replace(
            self,
            sensors=[self.sensors[number] for number in sensors],
            spots={roadmap: points[list(sensors)] for roadmap, points in self.spots.items()},
            nodes=np.concatenate([self.nodes[list(sensors)], self.nodes[len(self.sensors) :]]),
            problem=subproblem(self.problem, sensors),
        )

    def moved_to(self, spots: Spots) -> "Network":
        return build_network(self.scenario, self.outsets, self.roadmaps, self.sensors, spots, self.method)

    def path(self, vehicle: int, start: int, end: int) -> Floats:
        detours = self.detours[self.roadmaps[vehicle]]
        return detours.path(int(self.nodes[start]), int(self.nodes[end]))

    def orders_in(self, routes: Sequence[Route]) -> Orders:
        """The visits of earlier routes that still have a UAV, a sortie and a sensor here."""
        number_of = {sensor.id: number for number, sensor in enumerate(self.sensors)}
        visits = {(route.uav, route.sortie): route.sensors for route in routes}
        return [
            [
                [number_of.pop(name) for name in visits.get((outset.uav.id, sortie), ()) if name in number_of]
                for sortie in range(outset.first_sortie, outset.first_sortie + outset.sorties)
            ]
            for outset in self.outsets
        ]

    def routes(self, orders: Orders) -> list[Route]:
        """Each UAV's sorties, one after another from when it is ready."""
        routes = []
        for index, (outset, vehicle) in enumerate(zip(self.outsets, self.problem.vehicles, strict=True)):
            flown = [
                (n, order) for n, order in enumerate(with_first(orders[index])) if vehicle.flies(order, n)
            ]
            takeoff = outset.ready
            for sortie, (number, order) in enumerate(flown, outset.first_sortie):
                routes.append(self._route(index, number, order, sortie, takeoff))
                takeoff = routes[-1].landing + outset.uav.turnaround
        return routes

    def _route(self, index: int, number: int, order: Order, sortie: int, takeoff: float) -> Route:
        outset = self.outsets[index]
        model, z = outset.model, outset.altitude
        stops = self.problem.vehicles[index].stops(order, number)
        paths = [self.path(index, *leg).tolist() for leg in pairwise(stops)]
        onward = []
        for path, node in zip(paths, [*order, None], strict=True):
            onward += [Waypoint("detour", x, y, z, hold=model.hold()) for x, y in path[1:-1]]
            x, y = path[-1]
            if node is None:
                onward.append(Waypoint("base", x, y, z, hold=model.hold()))
            else:
                sensor = self.sensors[node]
                onward.append(Waypoint("sensor", x, y, z, hold=model.hold(sensor.dwell), sensor=sensor.id))
        if model.climbs:
            onward.append(replace(onward[-1], z=0.0, hold=0.0))

        if number or not outset.prefix:
            x, y = paths[0][0]
            launch = [
                Waypoint("base", x, y, height, takeoff) for height in ((0.0, z) if model.climbs else (z,))
            ]
            return model.route(self.scenario, sortie, model.timed([*launch, *onward]))
        prefix = outset.prefix[:-1] if outset.flies_on(onward[0].position) else outset.prefix
        waypoints = model.timed([*prefix, *onward], len(prefix))
        return model.route(self.scenario, sortie, waypoints, min(outset.committed, len(prefix)))


def terminals(outsets: Sequence[Outset]) -> tuple[list[Point], list[tuple[int, int]]]:
    """The pads and starts, and each outset's start and home among them. Only pads are shared."""
    places = list(dict.fromkeys(outset.home for outset in outsets))
    ends = []
    for outset in outsets:
        home = places.index(outset.home)
        ends.append((len(places) if outset.prefix else home, home))
        if outset.prefix:
            places.append(outset.start)
    return places, ends


def build_network(
    scenario: Scenario,
    outsets: Sequence[Outset],
    roadmaps: Sequence[Roadmap],
    sensors: Sequence[Sensor],
    spots: Spots,
    method: str,
) -> Network:
    places, ends = terminals(outsets)
    count = len(sensors)
    kinds = {
        _kind(o, roadmap) for o, roadmap in zip(outsets, roadmaps, strict=True) if not o.model.is_uniform
    }
    cells = (len(spots) + len(kinds)) * count**2
    limits.at_most("distances and times between sensors (each kind of UAV needs its own)", cells, MAX_CELLS)
    detours, distances, missing = {}, {}, {}
    for roadmap, points in spots.items():
        settled, free = roadmap.settle(places)
        points = np.concatenate([points, np.where(free[:, None], settled, np.nan)])
        missing[roadmap] = np.isnan(points[:, 0])
        # Detours join free points only, so one stands in for those that this roadmap lacks.
        points[missing[roadmap]] = settled[free][0]
        detours[roadmap] = connect(method, roadmap, points)
        distances[roadmap] = _without(detours[roadmap].distance, missing[roadmap])

    travels: dict[object, Floats] = {}
    vehicles = []
    for outset, roadmap, (start, home) in zip(outsets, roadmaps, ends, strict=True):
        model, uav = outset.model, outset.uav
        travel, pace = distances[roadmap], 1 / uav.speed
        if not model.is_uniform:
            key = _kind(outset, roadmap)
            if key not in travels:
                travels[key] = _without(_leg_seconds(detours[roadmap], model), missing[roadmap])
            travel, pace = travels[key], 1.0
            _waive_stop(outset, detours[roadmap], count + start, travel)
        service = np.array(
            [model.hold(sensor.dwell) - model.hold() for sensor in sensors] + [0.0] * len(places)
        )
        vehicles.append(
            _vehicle(outset, count + start, count + home, distances[roadmap], travel, pace, service)
        )

    problem = Problem(
        np.array([*(sensor.position for sensor in sensors), *places]),
        np.array([np.inf if sensor.deadline is None else sensor.deadline for sensor in sensors]),
        np.array([sensor.priority for sensor in sensors]),
        tuple(vehicles),
        scenario.objective,
        scenario.use_all_uavs,
    )
    nodes = np.arange(count + len(places))
    return Network(scenario, outsets, roadmaps, sensors, spots, method, detours, nodes, problem)


def _kind(outset: Outset, roadmap: Roadmap) -> object:
    """UAVs of one kind take the same time over every leg."""
    return roadmap, outset.uav.profile, outset.uav.speed, outset.uav.acceleration, outset.uav.jerk


def _without(matrix: Floats, missing: NDArray[np.bool_]) -> Floats:
    matrix[missing] = matrix[:, missing] = np.inf
    return matrix


def _leg_seconds(detours: Detours, model: FlightModel) -> Floats:
    return detours.totals(lambda dx, dy: model.level_time(dx, dy) + model.hold())


def _waive_stop(outset: Outset, detours: Detours, start: int, travel: Floats) -> None:
    """Take the cost of stopping off the paths that carry on along the present leg."""
    if outset.passing is None:
        return
    model, (behind, stop) = outset.model, outset.prefix[-2:]
    stopping = stop.departure + model.leg_time(stop, outset.passing)
    saving = stopping - behind.departure - model.leg_time(behind, outset.passing)
    for end in np.flatnonzero(np.isfinite(travel[start])).tolist():
        if end != start and outset.flies_on(detours.path(start, end)[1].tolist()):
            travel[start, end] -= saving


def _vehicle(
    outset: Outset, start: int, home: int, distance: Floats, travel: Floats, pace: float, service: Floats
) -> Vehicle:
    uav, descent = outset.uav, outset.model.descent_time(outset.altitude)
    overhead = outset.model.climb_time(outset.altitude) + descent
    on_ground = Vehicle(
        uav.id,
        start,
        home,
        distance,
        travel,
        pace,
        service,
        limit=uav.usable_time,
        first_limit=uav.usable_time,
        overhead=overhead,
        first_overhead=overhead,
        ready=outset.ready,
        sorties=outset.sorties,
        turnaround=uav.turnaround,
    )
    if not outset.prefix:
        return on_ground
    ready = outset.prefix[-1].departure
    switch = SWITCH_SECONDS if outset.committed and uav.profile != "ideal" else 0.0
    left = min(uav.usable_time, uav.flight_time - switch) - (ready - outset.prefix[0].time)
    straight_home = pace * float(travel[start, home]) + descent
    # Flying straight home is always allowed here; whether even that fits is settled beforehand.
    return replace(
        on_ground,
        airborne=True,
        ready=ready,
        first_overhead=descent,
        first_limit=max(left, straight_home),
        first_due=max(outset.due, ready + straight_home),
    )
