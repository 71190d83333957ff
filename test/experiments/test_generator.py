from itertools import combinations

import pytest
import shapely

from oadc_planner.experiments.generator import generate_scenario
from oadc_planner.model import InputError


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("base", "low"), [("centre", -5000), ("corner", 0)])
def test_a_map_is_in_the_papers_setting(seed, base, low):
    scenario = generate_scenario(seed=seed, obstacles=10, base=base)
    square = shapely.box(low, low, low + 10_000, low + 10_000)
    shapes = [shapely.Polygon(obstacle.polygon) for obstacle in scenario.obstacles]
    points = shapely.MultiPoint([scenario.base, *(sensor.position for sensor in scenario.sensors)])
    assert (len(shapes), len(scenario.sensors), len(scenario.fleet), scenario.base) == (10, 60, 4, (0, 0))
    assert square.covers(points)
    for shape in shapes:
        assert shape.is_valid and square.covers(shape) and shape.disjoint(points)
        assert 1e6 <= shape.area <= 2e6
        assert shape.area < 0.95 * shape.convex_hull.area
    assert all(a.disjoint(b) for a, b in combinations(shapes, 2))


def test_only_the_same_seed_gives_the_same_map():
    assert generate_scenario(seed=3) == generate_scenario(seed=3) != generate_scenario(seed=4)


def test_a_fuller_map_extends_an_emptier_one():
    assert generate_scenario(sensors=100).sensors[:20] == generate_scenario(sensors=20).sensors
    assert generate_scenario(obstacles=10).obstacles[:2] == generate_scenario(obstacles=2).obstacles


def test_many_obstacles_shrink_and_leave_room_for_the_clearance():
    scenario = generate_scenario(sensors=500, obstacles=100, clearance=20)
    bands = shapely.union_all([shapely.Polygon(o.polygon).buffer(20) for o in scenario.obstacles])
    assert len(bands.geoms) == 100
    assert bands.disjoint(shapely.MultiPoint([sensor.position for sensor in scenario.sensors]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensors": -1}, "number of sensors"),
        ({"base": "edge"}, "centre, corner"),
        ({"size": float("nan")}, "size"),
        ({"obstacle_area": (2e6, 1e6)}, "greatest obstacle area"),
        ({"obstacles": 60, "obstacle_area": (1e6, 2e6)}, "cover more than"),
        ({"obstacles": 1, "obstacle_area": (4.9e7, 4.9e7)}, "no room"),
    ],
)
def test_an_impossible_map_is_refused_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        generate_scenario(**options)
