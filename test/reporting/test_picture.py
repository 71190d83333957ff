from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from oadc_planner import FleetSimulator, PlanOptions, plan, replan, save_plan, write_report
from oadc_planner.cli import main
from oadc_planner.formats.writers.palette import COLOURS, pens
from oadc_planner.model import InputError, Obstacle, Scenario, Sensor, Uav, VerificationError, make_fleet
from oadc_planner.reporting import wording
from oadc_planner.reporting.route_map import draw_plan

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
COLOUR_BLINDNESS = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def texts_of(plan, tmp_path):
    tree = ElementTree.parse(write_report(plan, tmp_path / "routes.svg"))
    return "\n".join(node.text for node in tree.iter("{http://www.w3.org/2000/svg}text"))


def test_the_map_draws_every_route_through_its_waypoints(operation):
    axes = Figure().add_subplot()
    draw_plan(axes, operation)
    lines = [(line.get_color(), line.get_xydata().tolist()) for line in axes.lines]
    for route in operation.routes:
        colour = pens(operation.scenario)[route.uav].colour
        assert (colour, [list(point.position) for point in route.waypoints]) in lines


def test_the_picture_names_every_feature_in_use(operation, tmp_path):
    texts = texts_of(operation, tmp_path)
    for expected in (
        "4 of 6 sensors served by 2 UAVs",
        "2 sorties",
        "radio range",
        "sensor with a deadline",
        "higher priority",
        "wind 3 m/s from 270°",
        "unserved: deadline (1)",
        "unserved: inside obstacle (1)",
        "may be overflown",
        "clearance, 20 m",
        "The plan must keep 10 m",
        "of 5:30",
    ):
        assert expected in texts


def test_the_picture_of_a_replan_tells_what_happened(revision, tmp_path):
    texts = texts_of(revision, tmp_path)
    for expected in ("uav2 is lost", "Replanned in flight", "position at the replan", "way out of a zone"):
        assert expected in texts


def test_a_stranded_uav_and_its_landing_place_are_shown(tmp_path):
    site = Scenario((0, 0), [Sensor("a", 3000, 0)], fleet=make_fleet(1))
    fleet = FleetSimulator(plan(site, PlanOptions(solver="greedy")))
    fleet.advance(50)
    wall, yard = (
        [(1500 + x * h, y * h) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))] for h in (600, 500)
    )
    walled = replace(site, obstacles=[Obstacle("wall", wall, (yard,))])
    stranded = replan(fleet.plan, fleet.state(), walled, PlanOptions(iterations=100))
    for text in (
        texts_of(stranded, tmp_path),
        write_report(stranded, tmp_path / "r.html").read_text("utf-8"),
    ):
        assert "uav1 cannot get home" in text
        assert "emergency landing" in text


def test_ids_are_neither_markup_nor_mathematics(tmp_path):
    site = Scenario((0, 0), [Sensor("<b>$\\x$&", 100, 50)], fleet=[Uav("_$a^$")])
    texts = texts_of(plan(site, PlanOptions(solver="greedy")), tmp_path)
    assert "<b>$\\x$&" in texts
    assert "_$a^$: 224 m" in texts


def test_a_png_shows_each_uavs_colour(operation, tmp_path):
    with Image.open(write_report(operation, tmp_path / "routes.PNG")) as image:
        used = {"#{:02x}{:02x}{:02x}".format(*rgb) for _, rgb in image.convert("RGB").getcolors(2**24)}
    assert used & set(COLOURS) == set(COLOURS[:2])


def test_odd_plans_are_drawn(odd_plans, tmp_path):
    for name, odd in odd_plans.items():
        texts = texts_of(odd, tmp_path)
        assert wording.headline(odd) in texts, name
        assert ("1 off the map" in texts) == (name == "a sensor far away")


@pytest.mark.parametrize("kind", COLOUR_BLINDNESS)
def test_the_colours_stay_apart_for_the_colour_blind(kind):
    linear = np.array([to_rgb(colour) for colour in COLOURS]) ** 2.2
    seen = np.clip(linear @ np.transpose(COLOUR_BLINDNESS[kind]), 0, 1)
    white = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(seen @ white.T / white.sum(axis=1)).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(one - other) for one, other in combinations(lab, 2)) > 15


def test_twenty_four_uavs_each_have_a_pen_of_their_own():
    assert len(set(pens(Scenario((0, 0), (), fleet=make_fleet(24))).values())) == 24


@pytest.mark.parametrize("name", ["report.html", "report.png"])
def test_an_unsafe_plan_gets_no_report(operation, tmp_path, name):
    with pytest.raises(VerificationError):
        write_report(replace(operation, scenario=replace(operation.scenario, clearance=60)), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_unknown_suffix_is_refused(operation, tmp_path):
    with pytest.raises(InputError, match=r"\.html, \.png or \.svg"):
        write_report(operation, tmp_path / "report.pdf")


def test_the_command_writes_the_page_that_the_library_does(operation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_plan(operation, "plan.json")
    result = CliRunner().invoke(main, "report plan.json")
    assert (result.exit_code, result.output) == (0, "wrote report.html\n")
    assert (tmp_path / "report.html").read_bytes() == write_report(operation, "direct.html").read_bytes()


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (wording.clock, 59.6, "1:00"),
        (wording.clock, 3725, "1:02:05"),
        (wording.length, 999.6, "1.0 km"),
        (wording.length, 1_234_567, "1,234.6 km"),
        (wording.energy, 8_184_000, "8.18 MJ"),
        (wording.energy, 438_200, "438 kJ"),
    ],
)
def test_quantities_are_worded(write, value, text):
    assert write(value) == text
