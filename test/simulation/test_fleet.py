from dataclasses import astuple, replace

import numpy as np
import pytest

from oadc_planner import (
    FleetSimulator,
    InputError,
    PlanOptions,
    Scenario,
    Sensor,
    Wind,
    generate_scenario,
    make_fleet,
    plan,
    simulate,
)
from oadc_planner.model import Metrics
from oadc_planner.reporting.tables import report_table

QUICK = PlanOptions(iterations=500)


@pytest.fixture(scope="module")
def line():
    """Out 600 m and back at 10 m/s, with 2 s at each of two sensors: 124 s of 130."""
    fleet = make_fleet(2, speed=10, flight_time=130)
    return plan(
        Scenario((0, 0), [Sensor("a", 600, 0), Sensor("b", 600, 0, deadline=125)], fleet=fleet), QUICK
    )


def test_a_flight_worked_out_by_hand(line):
    report = simulate(line)
    assert astuple(report.metrics) == pytest.approx((1200, 120 * 3500 + 4 * 10, 124, 0, 124))
    assert [(d.collected, d.latency) for d in report.deliveries] == [(62, 124), (64, 124)]
    assert sorted(uav.outcome for uav in report.uavs) == ["idle", "landed"]


def test_it_copies_none_of_the_planners_figures(line):
    route = line.routes[0]
    blank = replace(
        route, distance=0, duration=0, energy=0, waypoints=tuple(replace(p, time=0) for p in route.waypoints)
    )
    assert simulate(replace(line, routes=(blank,), metrics=Metrics())) == simulate(line)


def test_a_slow_uav_runs_out_and_the_report_names_what_is_lost(line):
    report = simulate(line, speed_factor=0.8)
    down = next(uav for uav in report.uavs if uav.outcome == "down")
    assert (down.duration, down.distance) == pytest.approx((130, 126 * 8), abs=0.01)
    assert (set(down.data_lost), report.undelivered, report.success) == ({"a", "b"}, ("a", "b"), False)
    assert f"{down.uav}: ran out of its 130 s of flight time at x=192, y=0" in report_table(report)


def test_a_late_delivery_is_named(line):
    assert "delivered after the deadline: b" in report_table(simulate(line, speed_factor=0.97))


def test_telemetry_follows_the_flight(line):
    fleet = FleetSimulator(line)
    fleet.advance(26)
    flying = next(uav for uav in fleet.telemetry() if uav.airborne)
    assert (*flying.position, *flying.velocity, flying.battery) == pytest.approx((260, 0, 40, 10, 0, 0, 0.8))
    with pytest.raises(InputError, match="no UAV 'uav9'"):
        fleet.fail("uav9")


@pytest.mark.parametrize("profile", ["ideal", "arducopter", "px4"])
def test_in_steps_of_any_size_it_measures_what_was_planned(profile):
    fleet = make_fleet(2, profile=profile, speed=12, flight_time=500, sorties=3, turnaround=45)
    site = generate_scenario(seed=7, sensors=20, size=2_000, objective="makespan")
    planned = plan(replace(site, fleet=fleet, wind=Wind(4, 30)), QUICK)
    stepped, draws = FleetSimulator(planned), np.random.default_rng(0)
    while not stepped.finished:
        stepped.advance(draws.exponential(3))
    for report in (stepped.report(), simulate(planned)):
        assert report.success
        assert astuple(report.metrics) == pytest.approx(astuple(planned.metrics), rel=1e-6)
