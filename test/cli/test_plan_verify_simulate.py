import json
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest
from click.testing import CliRunner

from oadc_planner.cli import main

SCENARIO = """
base: {x: 0, y: 0}
fleet: {count: 2, speed: 10, flight_time: 100}
sensors: [{id: east, x: 400, y: 0}, {id: west, x: -400, y: 0}]
obstacles: [{id: pond, circle: {x: 200, y: 0, radius: 30}}]
"""


@pytest.fixture
def oadc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.yaml").write_text(SCENARIO)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_plan_then_verify_then_simulate(oadc, tmp_path):
    assert oadc("plan site.yaml --iterations 100 --seed 4 --objective makespan").exit_code == 0
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["solver"], saved["seed"], saved["iterations"]) == ("memetic", 4, 100)
    assert "valid and complete" in oadc("verify plan.json").output
    assert "data from 2 of 2 sensors arrived" in oadc("simulate plan.json -o flown.json").output
    assert len(json.loads((tmp_path / "flown.json").read_text())["deliveries"]) == 2
    assert oadc("simulate plan.json --speed-factor 0.5").exit_code == 1
    assert oadc("plan site.yaml --warm-start plan.json --iterations 0").exit_code == 0


def test_a_partial_plan_is_written_with_status_3(oadc, tmp_path):
    result = oadc("plan site.yaml --uavs 1")
    assert (result.exit_code, json.loads((tmp_path / "plan.json").read_text())["status"]) == (3, "partial")
    assert "east (fleet_too_small)" in result.output and "2 UAVs would serve" in result.output


@pytest.mark.parametrize("command", ["verify", "simulate"])
def test_an_unsafe_plan_gives_status_1(oadc, tmp_path, command):
    oadc("plan site.yaml")
    saved = json.loads((tmp_path / "plan.json").read_text())
    saved["scenario"]["obstacles"][0]["circle"]["radius"] = 60
    (tmp_path / "plan.json").write_text(json.dumps(saved))
    result = oadc(f"{command} plan.json")
    assert result.exit_code == 1 and "obstacle pond" in result.output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan missing.yaml", "missing.yaml"),
        ("plan site.yaml --clearance 500", "site.yaml: the base is inside obstacle 'pond'"),
        ("plan site.yaml --uavs 0", "number of UAVs"),
        ("plan site.yaml --time-limit nan", "time limit"),
        ("plan site.yaml --parameter population", "NAME=NUMBER"),
        ("plan site.yaml -o site.yaml", "would replace its own input"),
        ("verify site.yaml", "site.yaml"),
    ],
)
def test_bad_input_gives_status_2_and_touches_nothing(oadc, tmp_path, line, message):
    result = oadc(line)
    assert result.exit_code == 2 and message in result.output
    assert [path.read_text() for path in tmp_path.iterdir()] == [SCENARIO]


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(oadc, tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [sys.executable, "-m", "oadc_planner.cli", "plan", "site.yaml", "--time-limit", "200"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
        os.close(terminal)
        shown = b""
        while b"0 unserved" not in shown:
            shown += os.read(screen, 1024)
        process.send_signal(signal.SIGINT)
        assert "Plan complete" in process.communicate(timeout=100)[0]
    os.close(screen)
    assert (process.returncode, oadc("verify plan.json").exit_code) == (0, 0)
