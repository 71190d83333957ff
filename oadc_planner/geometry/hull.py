"""VRAOA, the paper's Algorithm 1: the convex polygon that is the shortest tour of an outline.

From the lowest point, it keeps moving to the point that needs the least rotation. The paper
measures that rotation from a fixed axis, which misses the hull for some orders of the vertices;
measured from the previous hull edge, it needs no order.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAME_ANGLE = 1e-12


def vraoa(vertices: ArrayLike) -> NDArray[np.intp]:
    """Indices of the hull's corners, counter-clockwise from the lowest."""
    points = np.asarray(vertices, dtype=float)
    hull = [int(np.lexsort(points.T)[0])]
    heading = np.array([1.0, 0.0])
    while True:
        vectors = points - points[hull[-1]]
        lengths = np.hypot(*vectors.T)
        # All points lie to the left, so a negative cross product is rounding error.
        rotation = np.arctan2(
            np.abs(heading[0] * vectors[:, 1] - heading[1] * vectors[:, 0]), vectors @ heading
        )
        rotation[lengths == 0] = np.inf
        best = int(np.where(rotation <= rotation.min() + SAME_ANGLE, lengths, -1).argmax())
        if best in hull:
            return np.array(hull)
        hull.append(best)
        heading = vectors[best]
