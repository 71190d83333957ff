import numpy as np
import pytest

from oadc_planner import FleetSimulator
from oadc_planner.reporting import facts
from oadc_planner.reporting.page.map_data import map_data


def test_the_replay_stays_within_30_cm_of_the_mock_fleet(operation):
    data = map_data(operation, facts.outcomes(operation), facts.tracks(operation))
    fleet, compared = FleetSimulator(operation), 0
    while not fleet.finished:
        fleet.advance(0.7)
        telemetry = fleet.telemetry()
        for route in (
            route for route in data["routes"] if route["times"][0] < fleet.time < route["times"][-1]
        ):
            points = np.column_stack([np.add(route["points"], data["base"]), route["heights"]])
            along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
            flown = np.interp(fleet.time, route["times"], route["flown"])
            shown = [np.interp(flown, along, axis) for axis in points.T]
            assert shown == pytest.approx(telemetry[route["uav"]].position, abs=0.3)
            compared += 1
    assert compared > 1000
