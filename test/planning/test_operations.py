"""Sorties, radio range, deadlines, priorities, wind and starts in the air."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

from oadc_planner import (
    Circle,
    InputError,
    Obstacle,
    PlanOptions,
    Scenario,
    Sensor,
    Uav,
    Wind,
    generate_scenario,
    make_fleet,
    plan,
    simulate,
)
from oadc_planner.geometry.discs import best_in_disc

QUICK = PlanOptions(iterations=3_000)
STAR = [Sensor(f"s{n}", 450 * math.cos(n * math.pi / 3), 450 * math.sin(n * math.pi / 3)) for n in range(6)]
ONE = make_fleet(1, speed=10, flight_time=100)


def visit(result, name):
    return next(point for route in result.routes for point in route.waypoints if point.sensor == name)


def test_two_uavs_cover_six_flights():
    fleet = make_fleet(2, speed=10, flight_time=100, sorties=4, turnaround=30)
    result = plan(Scenario((0, 0), STAR, fleet=fleet, objective="makespan"), QUICK)
    assert [len(result.routes_of(uav.id)) for uav in fleet] == [3, 3]
    assert [
        later.takeoff - first.landing for first, later in pairwise(result.routes_of("uav1"))
    ] == pytest.approx([30, 30])
    assert simulate(result).metrics.makespan == pytest.approx(3 * 92 + 2 * 30)


def test_sorties_are_flown_in_the_order_of_their_deadlines():
    sensors = [replace(sensor, deadline=122 * (6 - n)) for n, sensor in enumerate(STAR)]
    fleet = make_fleet(1, speed=10, flight_time=100, sorties=6, turnaround=30)
    result = plan(Scenario((0, 0), sensors, fleet=fleet), QUICK)
    assert [route.sensors for route in result.routes] == [(f"s{n}",) for n in reversed(range(6))]


def test_of_two_deadlines_that_clash_the_higher_priority_wins():
    sensors = [Sensor("low", 400, 0, deadline=90), Sensor("high", -450, 0, deadline=95, priority=2)]
    result = plan(Scenario((0, 0), sensors, fleet=make_fleet(1, speed=10)), QUICK)
    assert [(entry.sensor, entry.reason) for entry in result.unserved] == [("low", "deadline")]


@pytest.mark.parametrize(("priority", "unserved"), [(1.9, ["alone"]), (2.1, ["a", "b"])])
def test_the_greatest_total_priority_is_served(priority, unserved):
    sensors = [Sensor("a", 400, 0), Sensor("b", 410, 0), Sensor("alone", -450, 0, priority=priority)]
    assert [entry.sensor for entry in plan(Scenario((0, 0), sensors, fleet=ONE), QUICK).unserved] == unserved


def test_radio_range_saves_15_percent_in_the_papers_setting():
    scenario, options = generate_scenario(seed=3, sensors=60), PlanOptions(iterations=20_000)
    ranged = replace(scenario, sensors=[replace(sensor, range=300) for sensor in scenario.sensors])
    assert (
        plan(ranged, options).metrics.total_distance < 0.85 * plan(scenario, options).metrics.total_distance
    )


def test_the_collection_point_is_as_good_as_a_general_optimisers():
    before, after, centres = np.random.default_rng(0).uniform(-100, 100, (3, 30, 2))
    points = best_in_disc(before, after, centres, np.full(30, 40.0))
    for start, end, centre, point in zip(before, after, centres, points, strict=True):
        inside = {"type": "ineq", "fun": lambda p, c=centre: 40 - math.dist(p, c)}
        best = minimize(
            lambda p, a=start, b=end: math.dist(a, p) + math.dist(p, b), centre + 1, constraints=inside
        )
        assert math.dist(point, centre) <= 40 + 1e-9
        assert math.dist(start, point) + math.dist(point, end) < best.fun + 0.05


def test_a_collection_point_moves_even_where_that_needs_new_detour_points():
    pond = Obstacle("pond", circle=Circle(300, 0, 100))
    result = plan(Scenario((0, 0), [Sensor("s", 600, 0, range=150)], [pond], clearance=0), QUICK)
    assert math.dist(visit(result, "s").position, (600, 0)) == pytest.approx(150, abs=0.01)
    assert (
        result.metrics.total_distance
        < plan(Scenario((0, 0), [Sensor("s", 600, 0)], [pond], clearance=0), QUICK).metrics.total_distance
        - 299
    )


def test_sensors_whose_ranges_overlap_are_served_from_one_place():
    ring = [Sensor(f"s{n}", 2000 + 100 * math.cos(n), 100 * math.sin(n), range=1100) for n in range(44)]
    assert plan(Scenario((0, 0), ring), QUICK).metrics.total_distance == pytest.approx(2000, rel=0.01)


def test_a_sensor_out_of_reach_is_served_from_the_near_edge_of_its_range():
    result = plan(Scenario((0, 0), [Sensor("far", 700, 0, range=250)], fleet=ONE), QUICK)
    assert visit(result, "far").position == pytest.approx((450, 0), abs=0.01)


@pytest.mark.parametrize(("radio", "reasons"), [(60, []), (34, ["inside_obstacle"])])
def test_a_sensor_in_a_zone_is_served_from_the_nearest_legal_point(radio, reasons):
    zone = Obstacle("zone", circle=Circle(200, 0, 50))
    result = plan(Scenario((0, 0), [Sensor("s", 200, 20, range=radio)], [zone]), QUICK)
    assert [entry.reason for entry in result.unserved] == reasons
    assert reasons or visit(result, "s").position == pytest.approx((200, 55), abs=0.5)


def test_a_sensor_in_a_closed_yard_is_served_from_outside():
    yard = Obstacle(
        "yard",
        ((100, -30), (160, -30), (160, 30), (100, 30)),
        (((110, -20), (150, -20), (150, 20), (110, 20)),),
    )
    result = plan(Scenario((0, 0), [Sensor("s", 120, 0, range=40)], [yard]), QUICK)
    assert result.status == "complete" and visit(result, "s").x <= 95


def test_wind_changes_each_legs_time_by_its_direction():
    windy = Scenario((0, 0), [Sensor("s", 600, 0, dwell=0)], fleet=make_fleet(1, speed=10), wind=Wind(6, 270))
    assert [point.time for point in plan(windy, QUICK).routes[0].waypoints] == pytest.approx([0, 37.5, 187.5])
    across = plan(replace(windy, wind=Wind(6, 0)), QUICK)
    assert (across.metrics.makespan, across.metrics.total_energy) == pytest.approx((150, 150 * 3500))


def test_a_wind_too_strong_is_refused():
    with pytest.raises(InputError, match="no headway"):
        Scenario((0, 0), STAR, fleet=ONE, wind=Wind(10, 0))


def test_a_uav_in_the_air_serves_what_lies_on_its_way_home():
    fleet = [Uav("parked"), Uav("aloft", start=(900, 0))]
    result = plan(Scenario((0, 0), STAR[:1], fleet=fleet), QUICK)
    assert [(route.uav, route.distance) for route in result.routes] == [("aloft", pytest.approx(900))]


def test_a_mixed_fleet_sends_the_uav_that_can():
    fleet = [
        Uav("slow", speed=5, flight_time=100),
        Uav("low", speed=10, flight_time=100, altitude=10),
        ONE[0],
    ]
    wall = Obstacle("wall", ((200, -300), (210, -300), (210, 300), (200, 300)), height=20)
    result = plan(Scenario((0, 0), STAR[:1], [wall], fleet), QUICK)
    assert [(route.uav, route.distance) for route in result.routes] == [("uav1", pytest.approx(900))]
