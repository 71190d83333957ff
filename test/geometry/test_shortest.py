"""Path lengths against a brute-force visibility graph made of shapely and networkx."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

from oadc_planner.geometry.corners import FEWEST_STOPS, SHORTEST
from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.geometry.shortest import ShortestPaths
from oadc_planner.geometry.space import compass
from oadc_planner.model import Circle, Obstacle

BOUNDARY = ((-50, -50), (1050, -50), (1050, 1050), (550, 1050), (500, 700), (450, 1050), (-50, 1050))


def stars(rng, count):
    """Concave obstacles that may overlap."""
    obstacles = []
    for number in range(count):
        sides = rng.integers(4, 11)
        outline = rng.uniform(0, 1000, 2) + compass(sides) * rng.uniform(20, 220, (sides, 1))
        obstacles.append(Obstacle(f"o{number}", outline))
    return obstacles


def blocks(rng, count):
    """Rectangles on a grid, which share walls and corners and line up."""
    corners = [(rng.integers(0, 9, 2) * 100, rng.integers(1, 4, 2) * 100) for _ in range(count)]
    return [Obstacle("block", shapely.box(*low, *(low + size)).exterior.coords) for low, size in corners]


def solid(obstacles):
    return shapely.union_all([shapely.Polygon(o.polygon, o.holes) for o in obstacles])


def brute_force(free, points):
    nodes = np.vstack([points, np.unique(shapely.get_coordinates(free), axis=0)])
    pairs = np.array(list(combinations(range(len(nodes)), 2)))
    lines = shapely.linestrings(nodes[pairs])
    room = free.buffer(1e-7, join_style="mitre")
    shapely.prepare(room)
    graph = nx.empty_graph(len(nodes))
    seen = shapely.covers(room, lines)
    graph.add_weighted_edges_from(zip(*pairs[seen].T.tolist(), shapely.length(lines[seen]), strict=True))
    lengths = [nx.single_source_dijkstra_path_length(graph, start) for start in range(len(points))]
    return np.array([[row.get(end, np.inf) for end in range(len(points))] for row in lengths])


def free_points(rng, roadmap, count):
    points = rng.uniform(0, 1000, (10 * count, 2))
    return points[roadmap.is_free(points)][:count]


@pytest.mark.parametrize("make", [stars, blocks])
@pytest.mark.parametrize("seed", range(12))
def test_with_no_clearance_lengths_equal_brute_force(make, seed):
    rng = np.random.default_rng(seed)
    obstacles = make(rng, 3 + seed)
    roadmap = Roadmap(obstacles, 0, BOUNDARY)
    points = free_points(rng, roadmap, 12)
    free = shapely.Polygon(BOUNDARY).buffer(-1e-5, join_style="mitre") - solid(obstacles).buffer(
        1e-5, join_style="mitre"
    )
    assert ShortestPaths(roadmap, points).distance == pytest.approx(brute_force(free, points), abs=2e-3)


@pytest.mark.parametrize("style", [SHORTEST, FEWEST_STOPS])
@pytest.mark.parametrize("seed", range(6))
def test_paths_keep_the_clearance_and_are_near_those_with_round_corners(seed, style):
    rng = np.random.default_rng(seed)
    obstacles, clearance = stars(rng, 6), (5, 12, 30)[seed % 3]
    roadmap = Roadmap(obstacles, clearance, style=style)
    points = free_points(rng, roadmap, 10)
    paths = ShortestPaths(roadmap, points)
    # Arcs drawn by chords are too small, so this is a lower bound.
    shortest = brute_force(
        shapely.box(-1e3, -1e3, 2e3, 2e3) - solid(obstacles).buffer(clearance, quad_segs=5), points
    )
    assert (paths.distance >= shortest - 1e-6).all()
    assert (paths.distance <= shortest * (1.01 if style is SHORTEST else 1.15)).all()
    for start, end in np.argwhere(np.isfinite(paths.distance) & (paths.distance > 0)):
        line = shapely.LineString(paths.path(start, end))
        assert line.distance(solid(obstacles)) >= clearance
        assert line.length == pytest.approx(paths.distance[start, end])


@pytest.mark.parametrize("style", [SHORTEST, FEWEST_STOPS])
@pytest.mark.parametrize("seed", range(8))
def test_every_point_that_hugs_an_obstacle_is_reached_if_free_space_joins_it(seed, style):
    rng = np.random.default_rng(seed)
    obstacles = stars(rng, 14)
    roadmap = Roadmap(obstacles, 15, style=style)
    free = shapely.box(-1e3, -1e3, 2e3, 2e3) - solid(obstacles).buffer(15.1, quad_segs=32)
    outside = max(shapely.get_parts(free), key=lambda part: part.area)
    points = np.vstack([(-900, -900), shapely.get_coordinates(outside)[::5]])
    assert np.isfinite(ShortestPaths(roadmap, points, sources=1).distance).all()


@pytest.mark.parametrize("style", [SHORTEST, FEWEST_STOPS])
def test_wide_corners_do_not_close_a_diagonal_gap(style):
    gap = 10.1 / np.sqrt(2)
    boxes = [shapely.box(-500, -500, 0, 0), shapely.box(gap, gap, 500, 500)]
    roadmap = Roadmap([Obstacle("box", box.exterior.coords) for box in boxes], 5, style=style)
    assert ShortestPaths(roadmap, np.array([(-60, 8), (8, -60)])).distance[0, 1] < 135


@pytest.mark.parametrize("as_polygon", [False, True])
@pytest.mark.parametrize(
    ("style", "most_points", "most_extra"), [(SHORTEST, 8, 1.005), (FEWEST_STOPS, 2, 1.06)]
)
def test_a_round_obstacle_takes_few_points(as_polygon, style, most_points, most_extra):
    obstacle = Obstacle("o", 295 * compass(720)) if as_polygon else Obstacle("o", circle=Circle(0, 0, 295))
    paths = ShortestPaths(Roadmap([obstacle], 5, style=style), np.array([(-600, 0), (600, 0)]))
    exact = 2 * np.sqrt(600**2 - 300**2) + 300 * np.pi / 3
    assert exact - 0.01 <= paths.distance[0, 1] <= exact * most_extra
    assert len(paths.path(0, 1)) - 2 <= most_points


def test_an_outline_with_no_area_is_a_wall():
    roadmap = Roadmap([Obstacle("fence", [(0, -40), (0, 0), (0, 40)])], 0)
    assert ShortestPaths(roadmap, np.array([(-30, 0), (30, 0)])).distance[0, 1] == pytest.approx(
        100, abs=1e-3
    )


def test_totals_sum_a_cost_that_depends_on_direction_over_each_path():
    rng = np.random.default_rng(3)
    roadmap = Roadmap(stars(rng, 8), 5)
    paths = ShortestPaths(roadmap, free_points(rng, roadmap, 12))

    def cost(dx, dy):
        return np.hypot(dx, dy) + np.maximum(dx, 0) + 7

    totals = paths.totals(cost)
    for start, end in np.argwhere(np.isfinite(paths.distance)):
        assert totals[start, end] == pytest.approx(cost(*np.diff(paths.path(start, end), axis=0).T).sum())


def test_a_kept_graph_gives_the_same_lengths_as_a_new_one():
    rng = np.random.default_rng(4)
    obstacles = stars(rng, 4)
    kept = Roadmap(obstacles, 5)
    for count in (2, 3, 40, 2):
        points = free_points(rng, kept, count)
        assert ShortestPaths(kept, points).distance == pytest.approx(
            ShortestPaths(Roadmap(obstacles, 5), points).distance
        )
