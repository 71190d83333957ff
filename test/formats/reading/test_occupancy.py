import io
import math

import numpy as np
import pytest
import shapely
from PIL import Image

from oadc_planner.formats.occupancy import grid_obstacles
from oadc_planner.model import InputError


def union_of(obstacles):
    polygons = [shapely.Polygon(obstacle.polygon, obstacle.holes) for obstacle in obstacles]
    assert all(polygon.is_valid for polygon in polygons)
    return shapely.union_all(polygons)


@pytest.mark.parametrize("seed", range(40))
def test_covers_every_blocked_cell_and_little_more(seed):
    random = np.random.default_rng(seed)
    cells = random.choice(
        [0, 49, 50, 100, -1], random.integers(1, 16, 2), p=random.dirichlet([3, 3, 1, 2, 1])
    )
    cells[0, 0] = 100
    size, yaw, unknown_is_free = random.uniform(0.05, 20), random.uniform(-3, 3), bool(seed % 2)
    found = union_of(grid_obstacles(cells, size, 30, -70, yaw, unknown_is_free=unknown_is_free))
    rows, columns = np.nonzero((cells >= 50) | ((cells < 0) & (not unknown_is_free)))
    exact = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
    exact = shapely.affinity.rotate(
        shapely.affinity.scale(exact, size, size, origin=(0, 0)), yaw, (0, 0), True
    )
    exact = shapely.affinity.translate(exact, 30, -70)
    assert found.buffer(1e-6).covers(exact)
    assert exact.buffer(size).covers(found)


def test_a_slanting_wall_needs_few_vertices():
    [obstacle] = grid_obstacles(100 * np.tri(200, dtype=int), 1, 0, 0)
    assert obstacle.vertex_count <= 6


def test_a_free_grid_has_no_obstacles():
    assert grid_obstacles(np.zeros((3, 4), np.int8), 1, 0, 0) == ()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], 1, 0, 0), "rows and columns"),
        (([[100]], 0, 0, 0), "resolution"),
        (([[100]], 1, math.nan, 0), "origin x"),
        (([[100]], 1, 0, 0, math.inf), "rotation"),
        ((100 * (np.indices((700, 700)).sum(axis=0) % 2), 1, 0, 0), "corners, more than the limit"),
    ],
)
def test_refuses_a_bad_grid(arguments, cause):
    with pytest.raises(InputError, match=cause):
        grid_obstacles(*arguments)


MAP = "image: map.img\nresolution: 10\norigin: [100, 200, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
# Occupied at the top left, and unknown at the bottom right.
SHADES = np.array([[0, 254, 254], [254, 254, 205]], np.uint8)
OCCUPIED, UNKNOWN = shapely.box(100, 210, 110, 220), shapely.box(120, 200, 130, 210)


def save(site, pixels, kind="PPM"):
    data = io.BytesIO()
    Image.fromarray(pixels).save(data, kind)
    site.write("map.img", data.getvalue())


@pytest.mark.parametrize(
    ("keys", "pixels", "kind"),
    [
        (MAP, SHADES, "PPM"),
        (MAP, np.dstack([SHADES] * 3), "PNG"),
        (MAP, SHADES.astype(np.uint16) * 257, "PNG"),
        (MAP + "negate: 1", 255 - SHADES, "BMP"),
        (MAP.replace("0.196", "0.25"), SHADES, "PPM"),
        (MAP + "mode: raw", np.array([[100, 0, 0], [0, 0, 255]], np.uint8), "PPM"),
        (MAP + "mode: scale", np.dstack([SHADES, np.where(SHADES == 205, 0, 255).astype(np.uint8)]), "PNG"),
    ],
)
def test_a_map_is_read_with_its_first_row_at_the_top(site, keys, pixels, kind):
    save(site, pixels, kind)
    assert site.blocked(keys).equals(OCCUPIED | UNKNOWN)
    assert "unknown cells count as occupied" in site.said
    assert site.blocked(keys, unknown_is_free=True).equals(OCCUPIED)


def test_a_map_turns_about_its_origin(site):
    save(site, SHADES)
    blocked = site.blocked(MAP.replace("200, 0", f"200, {math.pi / 2}"), unknown_is_free=True)
    assert blocked.bounds == pytest.approx((80, 200, 90, 210))


@pytest.mark.parametrize(
    ("image", "cause"),
    [(b"P5\n3 2\n255\n\0", "damaged"), (b"P5\n90000 90000\n255\n", "limit"), (b"hello", "not a PGM")],
)
def test_refuses_a_bad_image(site, image, cause):
    site.write("map.img", image)
    assert cause in site.refusal("obstacles", MAP)
