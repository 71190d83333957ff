"""Positions and outlines anywhere on the Earth, against PROJ and geodesics."""

import numpy as np
import pytest
import shapely
from pyproj import Geod

from oadc_planner.model import InputError

GEOD = Geod(ellps="WGS84")
BASES = [(47.39, 8.54), (78.22, 15.65), (-16.8, 179.999), (65.0, -179.99), (-89.9, 40.0), (0.0, 0.001)]


def around(lat, lon, azimuths, distances):
    azimuths, distances = np.broadcast_arrays(np.asarray(azimuths, float), np.asarray(distances, float))
    lons, lats, _ = GEOD.fwd([lon] * len(azimuths), [lat] * len(azimuths), list(azimuths), list(distances))
    return np.array(lats), np.array(lons)


@pytest.mark.parametrize(("lat", "lon"), BASES)
def test_distances_between_sensors_are_true(site, lat, lon):
    site.base = {"lat": lat, "lon": lon}
    lats, lons = around(lat, lon, range(0, 360, 40), 20e3)
    sensors = site.sensors("lat,lon\n" + "".join(f"{a},{b}\n" for a, b in zip(lats, lons, strict=True)))
    steps = np.hypot(*np.diff([sensor.position for sensor in sensors], axis=0).T)
    assert steps == pytest.approx(GEOD.line_lengths(lons, lats), rel=1e-5)


@pytest.mark.parametrize(("lat", "lon"), BASES)
@pytest.mark.parametrize("size", [300, 3e3, 20e3])
def test_an_obstacle_holds_its_edges_and_a_boundary_stays_within_them(site, make, lat, lon, size):
    """An edge may be meant straight in degrees or straight on the ground."""
    site.base = {"lat": lat, "lon": lon}
    lats, lons = around(lat, lon, [20, 110, 200, 290, 20], min(size, 5e3) if lat < -89 else size)
    zone = make.feature("Polygon", [np.column_stack([lons, lats]).tolist()])
    blocked, inside = site.blocked(zone), shapely.Polygon(site.read("boundary", zone).boundary)
    along = np.linspace(0, 4, 801)
    in_degrees = [np.interp(along, range(5), values) for values in (lats, np.unwrap(lons, period=360))]
    on_ground = [GEOD.npts(lons[n], lats[n], lons[n + 1], lats[n + 1], 50) for n in range(4)]
    for edge in (in_degrees, np.vstack(on_ground).T[::-1]):
        points = shapely.points(*site.xy(*edge))
        assert shapely.distance(blocked, points).max() < 2e-3
        assert not shapely.contains(inside.buffer(-2e-3), points).any()
    assert inside.contains(shapely.Point(0, 0))
    assert blocked.area < 1.5 * inside.area


@pytest.mark.parametrize("east", [-179.99, 180.01])
def test_a_zone_across_the_180th_meridian_stays_small(site, make, east):
    site.base = {"lat": -16.8, "lon": 179.95}
    ring = [[179.99, -16.81], [east, -16.81], [east, -16.79], [179.99, -16.79]]
    blocked = site.blocked(make.feature("Polygon", [ring]))
    assert site.covers(blocked, -16.8, -179.995)
    assert blocked.area == pytest.approx(abs(GEOD.polygon_area_perimeter(*np.transpose(ring))[0]), rel=1e-3)


def test_a_long_edge_follows_its_parallel(site, make):
    """The chord between these corners passes 40 km north of the base."""
    site.base = {"lat": 59.99, "lon": 10}
    blocked = site.blocked(make.feature("Polygon", [[[0, 60], [20, 60], [20, 65], [0, 65]]]))
    assert blocked.distance(shapely.Point(0, 0)) == pytest.approx(GEOD.inv(10, 59.99, 10, 60)[2], abs=0.1)


def test_far_zones_stay_and_leave_the_site_alone(site, make):
    corners = [(lon, lat) for lon in range(-175, 175, 50) for lat in (-85, -50, -10, 30, 80)]
    far = [make.feature("Polygon", [make.square(lon, lat, 4)]) for lon, lat in corners]
    far.append(make.feature("Polygon", [make.square(-173, -49, 4)], name="round the antipode"))
    far.append(make.feature("Point", [-171.46, -47.39], radius=5000))
    far.append(make.feature("LineString", [[-172, -47.39], [-171, -47.39]]))
    far.append(make.feature("LineString", make.square(-173, -49, 4)))
    near = make.feature("Polygon", [make.square(8.55, 47.4)], name="near")
    [alone] = site.obstacles(near)
    obstacles = site.obstacles(make.collection(near, *far))
    assert obstacles[0] == alone
    assert len(obstacles) >= len(far) + 1
    assert site.blocked(make.collection(*far), swap=False).distance(shapely.Point(0, 0)) > 1e6


def test_a_sliver_far_outside_its_grid_is_still_an_obstacle(site, make):
    sliver = make.feature("Polygon", [[[2e7, 1249000], [2684000, 1249000], [2684000, 1250000]]])
    assert site.obstacles(sliver, crs="EPSG:2056")


def test_a_mask_over_the_world_leaves_its_hole_free(site, make):
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    blocked = site.blocked(make.feature("Polygon", [world, make.square(8.5, 47.35, 0.1)]))
    assert not site.covers(blocked, 47.39, 8.54)
    assert site.covers(blocked, 47.39, 8.61) and site.covers(blocked, 40, 0)


@pytest.mark.parametrize(("distance", "radius"), [(5e3, 2e3), (140e3, 130e3), (900e3, 890e3), (2e6, 5e3)])
def test_a_circle_holds_the_whole_circle_on_the_earth(site, make, distance, radius):
    [lat], [lon] = around(47.39, 8.54, [10], distance)
    blocked = site.blocked(make.feature("Point", [lon, lat], radius=radius))
    assert site.covers(blocked, *around(lat, lon, np.arange(0, 360, 0.5), radius - 0.01)).all()
    assert not site.covers(blocked, *around(lat, lon, range(360), radius * 1.03)).any()


def test_a_position_typed_the_wrong_way_round_is_pointed_out(site):
    with pytest.raises(InputError, match=r"sensors item 1: .* swapped"):
        site.load(sensors=[{"lat": 8.55, "lon": 47.4}])
    with pytest.raises(InputError, match=r"base: .* swapped"):
        site.load(base={"lat": 144.95, "lon": -37.8})
