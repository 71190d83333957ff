import math

import numpy as np
import pytest
import shapely

from oadc_planner import PlanOptions, generate_scenario, plan, verify
from oadc_planner.geometry.coa import ArcPaths, circles_of
from oadc_planner.geometry.corners import FEWEST_STOPS, SHORTEST
from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.geometry.shortest import ShortestPaths
from oadc_planner.geometry.space import compass
from oadc_planner.model import Circle, InputError, Obstacle, Scenario, Sensor, Wind, make_fleet

ARC_EXCESS = 0.003  # of straight legs over the arc that they touch


def box(left, bottom, right, top):
    return Obstacle("box", shapely.box(left, bottom, right, top).exterior.coords)


def block(x=0):
    """Its circle has a radius of 500 m."""
    return box(x - 300, -400, x + 300, 400)


def between(obstacles, start, end, **settings):
    return ArcPaths(Roadmap(obstacles, 0, **settings), np.array([start, end], dtype=float))


def test_a_circle_goes_from_the_middle_of_the_bounding_box_to_the_furthest_vertex():
    obstacles = [Obstacle("a", [(0, 0), (80, 0), (10, 60)]), Obstacle("b", circle=Circle(500, 9, 20))]
    centres, radii = circles_of(Roadmap(obstacles, 5))
    assert centres.tolist() == [40 + 30j, 500 + 9j]
    assert radii == pytest.approx([55, 25], abs=1e-3)


def test_a_leg_that_crosses_a_circle_but_not_its_obstacle_is_straight():
    assert between([block()], (-900, 450), (900, 450)).path(0, 1).tolist() == [[-900, 450], [900, 450]]


def test_a_blocked_leg_is_two_radii_and_the_shorter_arc():
    paths = between([block()], (-1000, 0), (600, -450))
    arc = 500 * (math.pi - math.atan2(450, 600))
    assert 500 + arc + 250 <= paths.distance[0, 1] <= 500 + arc * (1 + ARC_EXCESS) + 250
    assert paths.path(0, 1)[[1, -2]] == pytest.approx(np.array([(-500, 0), (400, -300)]), abs=1e-3)
    assert (paths.path(1, 0) == paths.path(0, 1)[::-1]).all()


def test_a_sensor_inside_a_circle_is_left_along_a_radius():
    paths = between([block()], (-350, 0), (350, 0))
    assert paths.distance[0, 1] == pytest.approx(150 + 500 * math.pi + 150, rel=ARC_EXCESS)


def test_circles_apart_are_joined_along_the_line_between_their_centres():
    paths = between([block(1500), block()], (-1000, 0), (2500, 0))
    assert paths.distance[0, 1] == pytest.approx(3 * 500 + 2 * 500 * math.pi, rel=ARC_EXCESS)


def test_circles_that_overlap_are_joined_where_they_cross():
    paths = between([block(), block(800)], (-1000, 1), (1800, 1))
    assert np.isclose(paths.path(0, 1), (400, 300), atol=1e-3).all(axis=1).sum() == 1
    assert paths.distance[0, 1] == pytest.approx(1000 + 1000 * (math.pi - math.atan2(3, 4)), rel=ARC_EXCESS)


@pytest.mark.parametrize(
    ("others", "boundary"),
    [([box(-20, 480, 20, 520)], None), ([], ((-2e3, -2e3), (2e3, -2e3), (2e3, 450), (-2e3, 450)))],
    ids=["obstacle", "boundary"],
)
def test_an_arc_that_is_not_free_gives_way_to_the_shortest_path(others, boundary):
    paths = between([block(), *others], (-600, 100), (600, 100), boundary=boundary)
    assert paths.distance[0, 1] == pytest.approx(600 + 600 * math.sqrt(2), abs=1e-3)


def test_an_enclosed_point_has_no_path():
    yard = Obstacle("yard", block().polygon, (box(-9, -9, 9, 9).polygon,))
    assert between([yard], (0, 0), (900, 0)).distance[0, 1] == np.inf


@pytest.mark.parametrize("seed", range(6))
def test_every_path_is_legal_and_has_the_stated_length_and_cost(seed, monkeypatch):
    monkeypatch.setattr("oadc_planner.geometry.coa._BLOCK", 7)
    draws, clearance = np.random.default_rng(seed), (0, 5, 20)[seed % 3]
    outlines = [draws.uniform(0, 1000, 2) + compass(9) * draws.uniform(20, 160, (9, 1)) for _ in range(7)]
    solid = shapely.union_all(shapely.polygons(outlines))
    roadmap = Roadmap(
        [Obstacle("o", o) for o in outlines], clearance, style=(SHORTEST, FEWEST_STOPS)[seed % 2]
    )
    points = draws.uniform(0, 1000, (60, 2))
    points = points[roadmap.is_free(points)][:13]
    points[-1] = points[0]

    def cost(dx, dy):
        return np.hypot(dx, dy) + np.maximum(dx, 0) + 7

    paths = ArcPaths(roadmap, points)
    totals = paths.totals(cost)
    assert paths.by_arcs.any()
    for start, end in np.argwhere(np.isfinite(paths.distance) & (paths.distance > 0)):
        path = paths.path(start, end)
        assert (path[[0, -1]] == points[[start, end]]).all()
        assert shapely.LineString(path).distance(solid) > clearance
        assert shapely.LineString(path).length == pytest.approx(paths.distance[start, end])
        assert cost(*np.diff(path, axis=0).T).sum() == pytest.approx(totals[start, end])
    assert (paths.distance >= ShortestPaths(roadmap, points).distance * 0.99).all()


@pytest.mark.parametrize("solver", ["ga", "aco", "greedy"])
def test_a_crowded_map_gets_a_verified_plan(solver):
    scenario = generate_scenario(seed=2, sensors=30, obstacles=10)
    centres, radii = circles_of(Roadmap(scenario.obstacles, 0))
    assert np.triu(abs(centres - centres[:, None]) < radii + radii[:, None], 1).any()
    assert any((abs(complex(*sensor.position) - centres) < radii).any() for sensor in scenario.sensors)
    result = plan(scenario, PlanOptions(solver, "coa", iterations=20))
    assert (result.status, result.detours, verify(result)) == ("complete", "coa", [])


def test_a_real_aircraft_in_wind_flies_the_arcs():
    fleet = make_fleet(1, profile="arducopter")
    scenario = Scenario((-600, 0), (Sensor("s", 600, 0),), (block(),), fleet, wind=Wind(3, 40))
    circled, shortest = (plan(scenario, PlanOptions("greedy", method)) for method in ("coa", "vraoa"))
    assert (circled.status, verify(circled)) == ("complete", [])
    assert circled.metrics.total_distance > 2 * (95 + 505 * math.pi + 95) > shortest.metrics.total_distance


def test_a_map_without_obstacles_has_straight_paths():
    assert between([], (0, 0), (3, 4)).distance.tolist() == [[0, 5], [5, 0]]


def test_too_many_points_are_refused():
    with pytest.raises(InputError, match="1,501 sensors and pads for coa detours"):
        ArcPaths(Roadmap([], 0), np.zeros((1501, 2)))
