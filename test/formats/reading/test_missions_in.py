"""Ground stations' files as sensors, obstacles and a boundary."""

import pytest
import shapely
from pymavlink import mavwp


@pytest.mark.parametrize("kind", ["qgc_plan", "wpl"])
def test_waypoints_are_sensors_and_holds_are_dwells(site, make, kind):
    first, second = site.sensors(getattr(make, kind)())
    assert (first.id, first.dwell, second.id, second.dwell) == ("wp2", 7, "wp4", 2)
    assert first.position == pytest.approx(site.xy(47.395, 8.545))
    assert second.position == pytest.approx(site.xy(47.385, 8.535))
    assert "being a takeoff" in site.said


def test_reads_what_pymavlink_writes(site):
    mission = mavwp.MAVWPLoader()
    for lat, lon in ((47.39, 8.54), (47.4, 8.55)):
        mission.add_latlonalt(lat, lon, 30)
    mission.save(str(site.folder / "mission.txt"))
    [sensor] = site.load(sensors="mission.txt").sensors
    assert sensor.position == pytest.approx(site.xy(47.4, 8.55))


def test_a_waypoint_in_a_local_frame_is_refused(site, make):
    assert "line 4: frame 1" in site.refusal("sensors", make.wpl().replace("2\t0\t3\t16", "2\t0\t1\t16"))


@pytest.mark.parametrize("roles", [["obstacles"], ["boundary"], ["obstacles", "boundary"]])
def test_a_geofence_gives_obstacles_and_boundary_wherever_it_is_named(site, make, roles):
    site.write("fence.plan", make.qgc_plan())
    scenario = site.load(**dict.fromkeys(roles, "fence.plan"))
    polygon, circle = scenario.obstacles
    assert site.covers(shapely.Polygon(polygon.polygon), 47.401, 8.551)
    assert (circle.circle.x, circle.circle.y) == pytest.approx(site.xy(47.38, 8.53))
    assert circle.circle.radius == 80
    inside = shapely.Polygon(scenario.boundary)
    assert site.covers(inside, 47.371, 8.521) and not site.covers(inside, 47.369, 8.521)


def test_all_areas_to_stay_inside_hold_at_once(site, make):
    plan = make.qgc_plan()
    plan["geoFence"]["circles"] = [{"inclusion": True, "circle": {"center": [47.39, 8.54], "radius": 500}}]
    site.write("fence.plan", plan)
    scenario = site.load(obstacles="fence.plan", boundary=[[-9e3, -9e3], [9e3, -9e3], [9e3, 99], [-9e3, 99]])
    assert shapely.Polygon(scenario.boundary).bounds == pytest.approx((-500, -500, 500, 99))


def test_an_unknown_kind_of_fence_is_an_error(site, make):
    plan = make.qgc_plan()
    plan["geoFence"]["ellipses"] = []
    assert "may hold a zone" in site.refusal("obstacles", plan)
