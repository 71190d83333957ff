"""Sorts a fleet in flight into UAVs that can take new orders, that are done, and that cannot get home."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from oadc_planner.geometry.detours import connect
from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.model import FleetState, Plan, Route, Scenario, Stranded, Uav, UavState, Waypoint
from oadc_planner.model.flight import FlightModel
from oadc_planner.planning.airspace import roadmaps_for
from oadc_planner.planning.cutover import commitment
from oadc_planner.planning.escape import landing_place, way_out
from oadc_planner.planning.layers import assign_layers
from oadc_planner.planning.outset import Outset, Situation, data_due, why_not_free
from oadc_planner.routing.problem import SLACK


class Triage:
    """`collected` names the sensors whose data has arrived, or will without another visit."""

    def __init__(
        self, current: Plan, state: FleetState, scenario: Scenario, lead: float, detours: str
    ) -> None:
        self._current, self._scenario, self._detours = current, scenario, detours
        self._now, self._cutover = state.time, state.time + lead
        self._settled: list[Route] = []
        self._pad_faults = {
            home: why_not_free(scenario, home, 0.0) for home in set(map(scenario.home, scenario.fleet))
        }
        self.stranded: list[Stranded] = []
        self.warnings: list[str] = []

        states = {uav.uav: uav for uav in state.uavs}
        self.lost = [
            uav.id
            for uav in scenario.fleet
            if uav.id in current.lost or (uav.id in states and states[uav.id].status == "lost")
        ]
        layers = assign_layers(scenario, {route.uav: route.altitude for route in current.routes})
        found = [self._outset(uav, states.get(uav.id), layers[uav.id]) for uav in scenario.fleet]
        able = [outset for outset in found if outset is not None]
        fates = [self._homeward(*pair) for pair in zip(able, roadmaps_for(scenario, able), strict=True)]
        outsets = tuple(fate for fate in fates if isinstance(fate, Outset))
        self._settled += [fate for fate in fates if isinstance(fate, Route)]
        self.situation = Situation(outsets, tuple(self._settled), self._now, self._cutover)
        flights = [*(route.waypoints for route in self._settled), *(outset.prefix for outset in outsets)]
        self.collected = {point.sensor for waypoints in flights for point in waypoints if point.sensor}

    def _outset(self, uav: Uav, state: UavState | None, altitude: float) -> Outset | None:
        model, home = FlightModel.of(self._scenario, uav), self._scenario.home(uav)
        routes = self._current.routes_of(uav.id)
        state = state or UavState(uav.id, "ground", *home, 0.0)
        if uav.id in self.lost:
            state = replace(state, status="lost", completed=min(state.completed, len(routes)))
        finished, prefix, passing = commitment(model, routes, state, self._now, self._cutover)
        for sortie, waypoints in enumerate(finished, 1):
            kept = self._with_useful_data(waypoints, waypoints[-1].time)
            self._settled.append(model.route(self._scenario, sortie, kept, len(kept)))
        if finished and finished[-1][-1].kind == "land":
            self.stranded += [entry for entry in self._current.stranded if entry.uav == uav.id]
            return None
        if uav.id in self.lost or len(finished) >= uav.sorties:
            return None
        if not prefix and self._pad_faults[home]:
            self.warnings.append(f"{uav.id} stays on the ground: its pad {self._pad_faults[home]}.")
            return None
        ready = max(self._cutover, finished[-1][-1].time + uav.turnaround if finished else 0.0)
        if uav.start is not None and not routes:  # It joins the fleet in the air.
            prefix = (Waypoint("start", *uav.start, altitude, self._cutover),)
        return Outset(
            model,
            home,
            altitude,
            uav.sorties - len(finished),
            len(finished) + 1,
            ready,
            prefix,
            len(prefix),
            passing=passing,
        )

    def _with_useful_data(self, waypoints: Sequence[Waypoint], landing: float) -> tuple[Waypoint, ...]:
        """Visits stop counting where the sensor has gone or moved, or its data will be late or never land."""

        def counts(point: Waypoint) -> bool:
            sensor = self._scenario.sensor_by_id.get(point.sensor or "")
            return (
                sensor is not None
                and math.dist(point.position, sensor.position) <= sensor.range + 0.004
                and point.hold >= sensor.dwell
                and math.isfinite(landing)
                and (sensor.deadline is None or landing <= sensor.deadline + 0.001)
            )

        return tuple(
            p if not p.sensor or counts(p) else replace(p, kind="detour", sensor=None) for p in waypoints
        )

    def _homeward(self, outset: Outset, roadmap: Roadmap) -> Outset | Route:
        """An airborne UAV's outset from free space, or else its route to an emergency landing."""
        if not outset.prefix:
            return outset
        uav, last = outset.uav, outset.prefix[-1]
        if outset.passing is not None:
            behind = outset.prefix[-2].position
            if not (
                roadmap.is_free([behind])[0] and roadmap.is_clear([behind], [outset.passing.position])[0]
            ):
                outset = replace(outset, passing=None)
        if not roadmap.settle([last.position])[1][0]:
            exit_point = way_out(roadmap, last.position, outset.home)
            if exit_point is None:
                return self._strand(outset, roadmap, "there is no way out of the zone that it is in")
            escape = Waypoint("escape", *exit_point, last.z, hold=outset.model.hold())
            outset = replace(outset, prefix=outset.model.timed([*outset.prefix, escape], len(outset.prefix)))
            self.warnings.append(
                f"{uav.id} is in a zone, and leaves it in {math.dist(last.position, exit_point):.0f} m."
            )

        if self._pad_faults[outset.home]:
            return self._strand(outset, roadmap, f"its pad {self._pad_faults[outset.home]}")
        landing = self._landing(outset, roadmap)
        needed = landing - outset.prefix[0].time
        if math.isinf(landing):
            return self._strand(outset, roadmap, "obstacles or the boundary close every way")
        if needed > uav.flight_time + 100 * SLACK:
            return self._strand(
                outset, roadmap, f"that would take {needed - uav.flight_time:.0f} s more than it has"
            )
        if needed > uav.usable_time + 100 * SLACK:
            self.warnings.append(
                f"{uav.id} needs {needed - uav.usable_time:.0f} s of its reserve to get home."
            )
        prefix = self._with_useful_data(outset.prefix, landing)
        return replace(outset, prefix=prefix, due=data_due(self._scenario, prefix))

    def _landing(self, outset: Outset, roadmap: Roadmap) -> float:
        """When it would land if it flew straight home."""
        ends, free = roadmap.settle([outset.home, outset.start])
        detours = connect(self._detours, roadmap, ends) if free.all() else None
        if detours is None or math.isinf(detours.distance[1, 0]):
            return math.inf
        model, path, clock = outset.model, detours.path(1, 0).tolist(), outset.prefix[-1].departure
        if outset.flies_on(path[1]):
            path[0], clock = list(outset.prefix[-2].position), outset.prefix[-2].departure
        legs = sum(
            float(model.level_time(b[0] - a[0], b[1] - a[1])) + model.hold() for a, b in pairwise(path)
        )
        return clock + legs + model.descent_time(outset.altitude)

    def _strand(self, outset: Outset, roadmap: Roadmap, cause: str) -> Route:
        model, z = outset.model, outset.altitude
        x, y = landing_place(self._scenario, roadmap, outset.start) or outset.start
        ending = [Waypoint("land", x, y, z, hold=model.hold())]
        if model.climbs:
            ending.append(Waypoint("land", x, y, 0.0))
        waypoints = model.timed(
            [*self._with_useful_data(outset.prefix, math.inf), *ending], len(outset.prefix)
        )
        route = model.route(self._scenario, outset.first_sortie, waypoints, outset.committed)
        over = route.duration - outset.uav.flight_time
        late = f", {over:.0f} s after its flight time ends" if over > 0 else ""
        self.stranded.append(Stranded(outset.uav.id, f"{cause}; it lands at x={x:.0f}, y={y:.0f}{late}"))
        return route
