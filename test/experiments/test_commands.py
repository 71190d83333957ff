import pytest
from click.testing import CliRunner

from oadc_planner import generate_scenario, load_scenario
from oadc_planner.cli.app import main


@pytest.fixture
def oadc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_generate_has_the_librarys_defaults(oadc):
    assert oadc("generate").exit_code == 0
    assert load_scenario("generated.yaml") == generate_scenario()


def test_a_generated_scenario_can_be_planned(oadc):
    oadc("generate -o a.json --seed 4 --sensors 9 --uavs 2 --base corner --size 900 --obstacle-area 1e3 2e3")
    expected = generate_scenario(seed=4, sensors=9, uavs=2, base="corner", size=900, obstacle_area=(1e3, 2e3))
    assert load_scenario("a.json") == expected
    assert oadc("plan a.json --solver aco --detours coa").exit_code == 0


def test_experiment_reports_incomplete_runs_and_what_it_wrote(oadc, tmp_path):
    result = oadc("experiment --sweep uavs=1,4 --variant greedy-vraoa --seeds 1 --jobs 1")
    assert result.exit_code == 0
    assert "2/2" in result.output and "2 runs, 1 left a sensor unserved" in result.output
    written = {
        line.removeprefix("wrote ") for line in result.output.splitlines() if line.startswith("wrote ")
    }
    assert written == {f"experiment/{path.name}" for path in (tmp_path / "experiment").iterdir()}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("generate --sensors -1", "number of sensors"),
        ("generate --obstacles 90 --obstacle-area 1e6 2e6", "cover more than"),
        ("experiment --sweep sensors=a", "whole numbers"),
        ("experiment --sweep wind", "sensors, uavs, obstacles"),
        ("experiment --seeds 0", "number of seeds"),
    ],
)
def test_bad_options_give_status_2_and_the_cause(line, cause, oadc, tmp_path):
    result = oadc(line)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cause in result.output
