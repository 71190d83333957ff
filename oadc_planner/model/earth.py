"""Between latitude/longitude and x/y: the azimuthal equidistant projection about the origin.

Distances from the origin are exact, and others are within 0.01% up to 150 km from it, at any
latitude and across the 180th meridian.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from oadc_planner.model.site import Origin

WGS84 = Geod(ellps="WGS84")


def to_xy(origin: Origin, lat_lon: ArrayLike) -> NDArray[np.float64]:
    """(..., 2) latitudes and longitudes as (..., 2) metres east and north."""
    pairs, lat0, lon0 = _flatten(origin, lat_lon)
    azimuth, _, distance = WGS84.inv(lon0, lat0, pairs[:, 1].tolist(), pairs[:, 0].tolist())
    angle = np.radians(azimuth)
    return np.column_stack([np.sin(angle) * distance, np.cos(angle) * distance]).reshape(np.shape(lat_lon))


def to_lat_lon(origin: Origin, xy: ArrayLike) -> NDArray[np.float64]:
    """(..., 2) metres east and north as (..., 2) latitudes and longitudes."""
    pairs, lat0, lon0 = _flatten(origin, xy)
    east, north = pairs.T
    lon, lat, _ = WGS84.fwd(
        lon0, lat0, np.degrees(np.arctan2(east, north)).tolist(), np.hypot(east, north).tolist()
    )
    return np.column_stack([lat, lon]).reshape(np.shape(xy))


def _flatten(origin: Origin, values: ArrayLike) -> tuple[NDArray[np.float64], list[float], list[float]]:
    # Lists, because pyproj takes an array of one element for a scalar.
    pairs = np.asarray(values, dtype=float).reshape(-1, 2)
    return pairs, [origin.lat] * len(pairs), [origin.lon] * len(pairs)
