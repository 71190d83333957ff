import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest

from oadc_planner import PlanOptions, export_plan, plan
from oadc_planner.model import (
    Circle,
    Metrics,
    Obstacle,
    Origin,
    Plan,
    Scenario,
    Sensor,
    Waypoint,
    make_fleet,
)
from oadc_planner.model.flight import FlightModel

WALL = Obstacle("wall", ((100, -60), (140, -60), (140, 60), (120, 20), (100, 60)))
MAST = Obstacle("mast", circle=Circle(-100, 0, 30))
SHED = Obstacle("shed", ((-20, 80), (20, 80), (20, 100), (-20, 100)), height=8)
SENSORS = (Sensor("east", 250, 0, dwell=2.4), Sensor("north", 0, 200), Sensor("west", -220, 10, dwell=7))


@pytest.fixture(scope="session")
def make_plan():
    """Plans a site that needs a detour to the east and to the west, with any of its keys changed."""

    def make(uavs=1, profile="arducopter", **changes):
        site = Scenario(
            (0, 0),
            SENSORS,
            (WALL, MAST, SHED),
            make_fleet(uavs, profile=profile),
            origin=Origin(47.39, 8.54, 488),
        )
        return plan(replace(site, **changes), PlanOptions(solver="greedy"))

    return make


@pytest.fixture(scope="session")
def straight_plan():
    """A plan with no planner: the first UAV flies each list of sensors as a sortie, in straight lines."""

    def make(scenario, *sorties):
        uav, routes, time = scenario.fleet[0], [], 0.0
        model = FlightModel.of(scenario, uav)
        for number, sensors in enumerate(sorties, 1):
            ground = Waypoint("base", *scenario.base, 0, time)
            above = replace(ground, z=uav.altitude)
            stops = [
                Waypoint("sensor", s.x, s.y, uav.altitude, 0, model.hold(s.dwell), s.id) for s in sensors
            ]
            points = model.timed([ground, above, *stops, replace(above, hold=model.hold()), ground])
            routes.append(model.route(scenario, number, points))
            time = routes[-1].landing + uav.turnaround
        return Plan(scenario, "complete", tuple(routes), (), Metrics.of_routes(routes))

    return make


class Export:
    """What one export wrote and said."""

    def __init__(self, plan, format, directory, **options):
        self.notes = []
        paths = export_plan(plan, format, directory, note=self.notes.append, **options)
        self.paths = {path.name: path for path in paths}
        self.said = "\n".join(self.notes)

    def json(self, name):
        return json.loads(self.paths[name].read_text("utf-8"))


@pytest.fixture
def export(tmp_path):
    return lambda plan, format, **options: Export(plan, format, tmp_path / "out", **options)


@pytest.fixture(scope="session")
def to_xy():
    """Latitude and longitude as x and y, by PROJ's projection and not the package's own."""

    def convert(plan, lat_lon):
        origin = plan.scenario.origin
        projection = pyproj.Proj(proj="aeqd", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")
        lat, lon = np.reshape(lat_lon, (-1, 2)).T
        return np.column_stack(projection(lon.tolist(), lat.tolist()))

    return convert
