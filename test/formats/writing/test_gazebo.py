"""The Gazebo world: its content, and that libsdformat accepts it."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from oadc_planner.model import Circle, Obstacle, Sensor, Uav

YARD = Obstacle(
    "yard", ((50, 50), (90, 50), (90, 90), (50, 90)), holes=(((60, 60), (80, 60), (70, 80)),), height=70
)


@pytest.fixture(scope="module")
def plan(make_plan):
    obstacles = [
        YARD,
        Obstacle("mast", circle=Circle(-100, 0, 30)),
        Obstacle("mast", ((0, -50), (10, -50), (20, -50))),
        Obstacle("<a>::b", ((50, -50), (90, -90), (90, -50), (50, -90)), height=0),
        Obstacle("country", circle=Circle(500_500, 0, 500_000)),
        Obstacle("far", circle=Circle(0, 9000, 30)),
    ]
    sensors = [Sensor("world", 250, 0), Sensor("__model__", 0, 200), Sensor('a "&" b', -220, 10)]
    fleet = [Uav("one", profile="px4", pad=(0, 20)), Uav("two", profile="px4")]
    return make_plan(obstacles=obstacles, sensors=sensors, fleet=fleet)


@pytest.fixture(scope="module")
def load_world(tmp_path_factory):
    if not (shutil.which("pkg-config") and shutil.which("c++")):
        pytest.skip("validating SDF needs pkg-config and a C++ compiler")
    known = subprocess.check_output(["pkg-config", "--list-all"], text=True)
    if not (library := re.search(r"^sdformat\d*", known, re.MULTILINE)):
        pytest.skip("libsdformat is not installed (apt install libsdformat-dev)")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", library[0]], text=True).split()
    program = tmp_path_factory.mktemp("sdf") / "load_world"
    source = Path(__file__).with_name("load_world.cc")
    subprocess.run(["c++", "-std=c++17", source, "-o", program, *flags], check=True)
    return lambda path: subprocess.run([program, path], capture_output=True, text=True, check=False)


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def models_of(world):
    return {model.get("name"): model for model in world.iterfind("world/model")}


def test_libsdformat_accepts_the_world_and_refuses_a_damaged_one(plan, export, load_world):
    path = export(plan, "gazebo").paths["oadc.sdf"]
    result = load_world(path)
    assert (result.returncode, result.stderr) == (0, "")
    understood = ElementTree.fromstring(result.stdout)
    assert set(models_of(understood)) == set(models_of(ElementTree.parse(path)))
    assert numbers(understood, "world/spherical_coordinates/latitude_deg") == pytest.approx(47.39)

    path.write_text(path.read_text().replace("height>", "heigth>"))
    assert load_world(path).returncode == 1


def test_libsdformat_accepts_a_world_with_no_origin(make_plan, export, load_world):
    written = export(make_plan(origin=None, obstacles=[]), "gazebo")
    assert load_world(written.paths["oadc.sdf"]).returncode == 0
    assert "no place on Earth" in written.said


def test_the_world_holds_the_site_in_the_plans_coordinates(plan, export):
    written = export(plan, "gazebo")
    world = ElementTree.parse(written.paths["oadc.sdf"])
    origin = world.find("world/spherical_coordinates")
    keys = "latitude_deg", "longitude_deg", "elevation", "heading_deg"
    assert [float(origin.findtext(key)) for key in keys] == [47.39, 8.54, 488, 0]
    models = models_of(world)
    places = {name: tuple(numbers(model, "pose")[:2]) for name, model in models.items()}
    assert (places["pad_one"], places["pad_two"], places["sensor_world"]) == ((0, 20), (0, 0), (250, 0))
    assert sum(name.startswith("obstacle_") for name in models) == 5
    assert "are not in the world: 1" in written.said

    prisms = models["obstacle_yard"].findall("link/collision/geometry/polyline")
    outlines = [
        [numbers(point, ".") + places["obstacle_yard"] for point in p.iterfind("point")] for p in prisms
    ]
    built = shapely.union_all([shapely.Polygon(outline) for outline in outlines])
    assert built.symmetric_difference(shapely.Polygon(YARD.polygon, YARD.holes)).area < 0.1
    assert {float(prism.findtext("height")) for prism in prisms} == {70}

    mast = models["obstacle_mast"].find("link/collision")
    assert (places["obstacle_mast"], numbers(mast, "geometry/cylinder/radius")) == ((-100, 0), 30)
    length = numbers(mast, "geometry/cylinder/length")[0]
    assert length > plan.scenario.ceiling
    assert numbers(mast, "pose")[2] == length / 2
