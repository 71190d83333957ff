"""An occupancy grid as obstacles, for map_server's files and the `map` topic alike."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.affinity import affine_transform

from oadc_planner.formats.projection import Rings, polygons_of, ring_of
from oadc_planner.model import InputError, Obstacle, limits

OCCUPIED = 50  # per cent
UNKNOWN = -1
MAX_CELLS = 100_000_000
MAX_CORNERS = 400_000


def grid_obstacles(
    cells: ArrayLike,
    resolution: float,
    x: float,
    y: float,
    yaw: float = 0.0,
    *,
    unknown_is_free: bool = False,
) -> tuple[Obstacle, ...]:
    """Polygons that cover every blocked cell, and reach less than one cell beyond them.

    `cells` has a row for each step in y, as in nav_msgs/OccupancyGrid: 0 to 49 is free, 50 and up
    is occupied, and a negative value is unknown. The outer corner of its first cell is at `x`, `y`,
    about which it is turned by `yaw` radians. Ground outside the grid is free.
    """
    outlines = grid_outlines(cells, resolution, x, y, yaw, unknown_is_free=unknown_is_free)
    return tuple(
        Obstacle(f"map-{number}", ring_of(outline), tuple(map(ring_of, holes)))
        for number, (outline, *holes) in enumerate(outlines, 1)
    )


def grid_outlines(
    cells: ArrayLike, resolution: float, x: float, y: float, yaw: float, *, unknown_is_free: bool
) -> list[Rings]:
    grid = np.asarray(cells)
    if grid.ndim != 2 or not grid.size or grid.dtype.kind not in "iuf":
        raise InputError("a grid needs rows and columns of numbers")
    limits.at_most("cells", grid.size, MAX_CELLS)
    size = limits.number("the grid's resolution", resolution, 1e-4, 1e5)
    turn = limits.number("the grid's rotation (radians)", yaw, -4 * math.pi, 4 * math.pi)
    corner = limits.coordinate("the grid's origin x", x), limits.coordinate("the grid's origin y", y)
    free = grid < OCCUPIED
    if not unknown_is_free:
        free &= grid >= 0
    shape = _without_steps(_trace(np.pad(~free, 1)))
    cos, sin = size * math.cos(turn), size * math.sin(turn)
    return polygons_of(affine_transform(shape, [cos, -sin, sin, cos, *corner]))


def _trace(padded: NDArray[np.bool_]) -> NDArray[np.object_]:
    """The exact outlines, in cells, of a grid with a free border one cell wide."""
    level = padded.view(np.int8)
    twist = np.diff(np.diff(level, axis=0), axis=1)  # zero at a grid point where no edge turns
    if (count := int(np.count_nonzero(twist))) > MAX_CORNERS:
        raise InputError(
            f"the grid's outlines have {count:,} corners, more than the limit of {MAX_CORNERS:,}: "
            "crop it, clear its speckle or use larger cells"
        )
    rows, columns = np.nonzero(twist)
    # Along a grid line, corners take turns to begin and end an edge. Where cells meet diagonally, both.
    corners = np.repeat(np.column_stack([columns, rows]), np.abs(twist[rows, columns]), axis=0)
    edges = np.vstack([corners, corners[np.lexsort(corners.T[::-1])]]).reshape(-1, 2, 2)
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(edges.astype(float))))
    column, row = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return faces[padded[row + 1, column + 1]]


def _without_steps(faces: NDArray[np.object_]) -> shapely.Geometry:
    """Fill each step that is one cell deep, so that a slanting wall needs few vertices."""
    fillings = []
    for ring in shapely.get_rings(shapely.normalize(faces)):  # The blocked side is now on the right.
        here = shapely.get_coordinates(ring)[:-1]
        before, after = np.roll(here, 1, axis=0), np.roll(here, -1, axis=0)
        into, out = here - before, after - here
        inner = into[:, 0] * out[:, 1] > into[:, 1] * out[:, 0]
        shallow = np.minimum(np.abs(into).sum(axis=1), np.abs(out).sum(axis=1)) == 1
        steps = inner & shallow & ~np.roll(inner, 1) & ~np.roll(inner, -1)
        fillings += list(shapely.polygons(np.stack([before, here, after], axis=1)[steps]))
    return shapely.simplify(shapely.union_all([*faces, *fillings]), 0)
