"""The options that give a command its scenario."""

import click
import pytest
from click.testing import CliRunner

from oadc_planner.cli.inputs import scenario_input
from oadc_planner.model import InputError


@click.command()
@scenario_input
def command(scenario):
    return scenario


@pytest.fixture
def run(site, make, monkeypatch):
    monkeypatch.chdir(site.folder)
    site.write("a.csv", "name,up,across\nA,47.4,8.55\n")
    site.write("b.csv", "name,lat,lon\nB,47.41,8.55\n")
    site.write("zones.geojson", make.feature("Polygon", [make.square(8.56, 47.4)], height=100))
    return lambda *arguments: command.main(arguments, standalone_mode=False)


def test_files_and_options_give_what_a_scenario_file_gives(site, run):
    scenario = run(
        *("--base", "47.39,8.54", "--sensors", "a.csv", "--columns", "lat=up,lon=across"),
        *("--obstacles", "zones.geojson", "--obstacles-option", "height_unit=ft"),
        *("--clearance", "20ft", "--profile", "px4", "--speed", "18 km/h", "--flight-time", "10min"),
    )
    assert scenario == site.load(
        sensors={"file": "a.csv", "columns": {"lat": "up", "lon": "across"}},
        obstacles={"file": "zones.geojson", "height_unit": "ft"},
        clearance="20 ft",
        fleet={"profile": "px4", "speed": 5, "flight_time": 600},
    )
    assert scenario.obstacles[0].height == 30.48


@pytest.mark.parametrize(
    "base", ["-37.8,144.95", "-37,8; 144,95", "37°48'S 144°57'E", "lon=144.95,lat=-37.8"]
)
def test_the_base_may_be_typed_in_many_ways(run, base):
    origin = run("--base", base, "--sensors", "b.csv").origin
    assert (origin.lat, origin.lon) == pytest.approx((-37.8, 144.95))


def test_options_add_to_a_scenario_and_leave_its_positions(site, run):
    site.load(sensors=[{"id": "own", "x": 100, "y": 200}], fleet=[{"speed": 9}, {"speed": 7}])
    scenario = run("scenario.json", "--sensors", "b.csv", "--base", "47.4,8.55", "--altitude", "70")
    assert [sensor.id for sensor in scenario.sensors] == ["own", "B"]
    assert scenario.sensors[0].position == (100, 200)
    assert scenario.base == pytest.approx(site.xy(47.4, 8.55))
    assert [(uav.speed, uav.altitude) for uav in scenario.fleet] == [(9, 70), (7, 70)]


def test_advice_is_given_as_options(run):
    with pytest.raises(InputError, match="--columns lat=NAME,lon=NAME"):
        run("--base", "47.39,8.54", "--sensors", "a.csv")


def test_says_what_it_read(run):
    assert (
        "b.csv: read 1 sensor" in CliRunner().invoke(command, ["--base", "47,8", "--sensors", "b.csv"]).output
    )


@pytest.mark.parametrize("arguments", [[], ["--base", "47,8"], ["scenario.json", "--crs", "EPSG:2056"]])
def test_an_incomplete_command_is_a_usage_error(site, run, arguments):
    site.load()
    with pytest.raises(click.UsageError):
        run(*arguments)
