import numpy as np
import pytest
import shapely

from oadc_planner.geometry.hull import vraoa


@pytest.mark.parametrize("on_grid", [False, True])
def test_vraoa_equals_shapelys_hull_in_any_vertex_order(on_grid):
    rng = np.random.default_rng(1)
    for _ in range(300):
        count = rng.integers(5, 40)
        points = rng.integers(0, 6, (count, 2)) if on_grid else rng.normal(size=(count, 2)) * 500 + 5e6
        expected = shapely.MultiPoint(points).convex_hull
        hull = points[vraoa(points)]
        assert sorted(map(tuple, hull)) == sorted(set(map(tuple, shapely.get_coordinates(expected))))
        assert shapely.LinearRing(hull).is_ccw


def test_the_hull_of_a_wall_is_its_two_ends():
    assert vraoa([(1, 1), (3, 3), (0, 0), (2, 2)]).tolist() == [2, 1]
