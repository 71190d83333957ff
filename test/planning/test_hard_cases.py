"""Small maps that break planners. Each answer is worked out by hand, for a base at (0, 0)."""

from math import asin, hypot, sqrt

import pytest

from oadc_planner import Circle, InputError, Obstacle, PlanOptions, Scenario, Sensor, make_fleet, plan

QUICK = PlanOptions(iterations=500)
U_SHAPE = ((40, -30), (100, -30), (100, -20), (50, -20), (50, 20), (100, 20), (100, 30), (40, 30))


def box(left, bottom, right, top):
    return (left, bottom), (right, bottom), (right, top), (left, top)


def planned(sensors, outlines=(), **settings):
    obstacles = [o if isinstance(o, Obstacle) else Obstacle(f"o{n}", o) for n, o in enumerate(outlines, 1)]
    sensors = [s if isinstance(s, Sensor) else Sensor(f"s{n}", *s) for n, s in enumerate(sensors, 1)]
    return plan(Scenario((0, 0), sensors, obstacles, **{"clearance": 0, **settings}), QUICK)


def reasons(result):
    return {entry.sensor: entry.reason for entry in result.unserved}


@pytest.mark.parametrize(
    ("outlines", "sensor", "one_way"),
    [
        pytest.param([((40, -30), (80, 30), (80, -30), (40, 30))], (120, 0), 140, id="crossed outline"),
        pytest.param([box(40, 0, 80, 30), box(40, -30, 80, 0)], (120, 0), 140, id="shared wall"),
        pytest.param(
            [box(40, 0, 60, 30), box(60, -60, 80, 0)], (120, 0), 70 + hypot(60, 30), id="shared corner"
        ),
        pytest.param(
            [((30, 0), (60, 25), (90, 0), (60, -25))], (120, 0), 130, id="line through two vertices"
        ),
        pytest.param([box(40, -30, 80, 30)], (80, 0), 50 + 40 + 30, id="sensor on the far wall"),
        pytest.param([U_SHAPE], (70, 0), 50 + 60 + 10 + hypot(30, 20), id="sensor in a pocket"),
        pytest.param(
            [U_SHAPE, box(60, -10, 130, 10)], (55, 0), 120 + hypot(40, 10) + hypot(5, 10), id="hulls overlap"
        ),
    ],
)
def test_the_path_is_the_true_shortest(outlines, sensor, one_way):
    assert planned([sensor], outlines).metrics.total_distance == pytest.approx(2 * one_way, abs=0.01)


def test_a_gap_is_open_only_if_it_fits_the_clearance():
    walls = [box(40, 3, 80, 30), box(40, -30, 80, -3)]
    assert planned([(120, 0)], walls, clearance=2.9).metrics.total_distance == pytest.approx(240)
    round_corners = 2 * (40 + 2 * (sqrt(50**2 - 4**2) + 4 * (asin(0.6) + asin(4 / 50))))
    assert 1 <= planned([(120, 0)], walls, clearance=4).metrics.total_distance / round_corners < 1.01


def test_a_circle_is_passed_on_its_tangents():
    result = planned([(200, 0)], [Obstacle("disc", circle=Circle(100, 0, 45))], clearance=5)
    assert 1 <= result.metrics.total_distance / (4 * (sqrt(100**2 - 50**2) + 50 * asin(0.5))) < 1.005


def test_map_coordinates_of_seven_digits_lose_nothing():
    x, y = 654_321.0, 7_654_321.0
    wall = Obstacle("wall", box(x + 40, y - 30, x + 80, y + 30))
    result = plan(Scenario((x, y), [Sensor("s", x + 120, y)], [wall], clearance=0), QUICK)
    assert result.metrics.total_distance == pytest.approx(280, abs=0.01)


@pytest.mark.parametrize("far_zone", [[], [box(9e5, 9e5, 9.1e5, 9.1e5)]], ids=["whole map", "cropped map"])
def test_each_sensor_that_cannot_be_served_has_its_reason(far_zone):
    sensors = [(0, 50), (100, 0), (70, 0), (58, 0), (0, -400), (0, 80_000), Sensor("s7", 0, 60, deadline=3)]
    yard = Obstacle("yard", box(60, -40, 140, 40), (box(80, -20, 120, 20),))
    result = planned(sensors, [yard, *far_zone], clearance=5, boundary=box(-300, -300, 300, 90_000))
    assert reasons(result) == {
        "s2": "enclosed",
        "s3": "inside_obstacle",
        "s4": "inside_obstacle",
        "s5": "outside_boundary",
        "s6": "out_of_range",
        "s7": "deadline",
    }
    assert [entry.detail for entry in result.unserved[1:3]] == ["inside yard", "within 5 m of yard"]
    assert (result.status, result.metrics.total_distance) == ("partial", pytest.approx(100))


def test_a_wall_too_long_to_fly_round_is_not_called_an_enclosure():
    assert reasons(planned([(100, 0)], [box(40, -1e6, 60, 1e6)])) == {"s1": "out_of_range"}


@pytest.mark.parametrize(("dwell", "unserved"), [(10, {}), (10.01, {"s": "out_of_range"})])
def test_the_dwell_counts_against_the_limit(dwell, unserved):
    fleet = make_fleet(1, speed=10, flight_time=50)
    assert reasons(planned([Sensor("s", 200, 0, dwell)], fleet=fleet)) == unserved


def test_a_fleet_too_small_serves_the_most_and_says_what_would_do():
    sensors = [(0, 150), (0, -210), (0, -220), (220, 0)]
    result = planned(sensors, fleet=make_fleet(1, speed=10, flight_time=50))
    assert reasons(result) == {"s1": "fleet_too_small", "s4": "fleet_too_small"}
    assert result.uavs_needed == 3


def test_spare_uavs_stay_on_the_ground():
    result = planned([(0, 0), (70, 0), (70, 0)], fleet=make_fleet(6))
    assert (result.status, result.metrics.total_distance) == ("complete", pytest.approx(140))
    assert len(result.routes) <= 2


def test_no_sensors_make_an_empty_plan():
    result = planned([], [U_SHAPE])
    assert (result.status, result.routes) == ("complete", ())


@pytest.mark.parametrize(("height", "one_way"), [(35, 120), (35.1, 140)])
def test_an_obstacle_is_overflown_only_with_the_clearance(height, one_way):
    low = Obstacle("low", box(40, -30, 80, 30), height=height + 5)
    assert planned([(120, 0)], [low]).metrics.total_distance == pytest.approx(2 * one_way, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outlines": [box(-9, -9, 9, 9)]}, "the base is inside obstacle 'o1'"),
        ({"outlines": [Obstacle("shed", box(-9, -9, 9, 9), height=3)]}, "the base is inside obstacle 'shed'"),
        ({"boundary": box(10, 10, 90, 90)}, "the base is outside the boundary"),
        ({"use_all_uavs": True}, "a sensor for each of 4 UAVs"),
        ({"fleet": make_fleet(1, start=(1e5, 0))}, "from its start to the base"),
    ],
)
def test_an_impossible_scenario_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        planned([(50, 50)], **settings)
