"""Runs launch_cases.py. test_sim.py covers the same nodes where launch_testing is absent.

Its pytest plugin is off, because it imports every test module by its bare name, and names repeat.
"""

import sys
from pathlib import Path

import pytest


def test_the_launch_files(ros):
    pytest.importorskip("launch_testing", reason="needs launch_testing, which comes with an installed ROS 2")
    cases = Path(__file__).with_name("launch_cases.py")
    run = ros.run(sys.executable, "-m", "launch_testing.launch_test", cases)
    assert run.wait(600) == 0, run.output
    assert run.output.count("Ran 1 test") == 6  # while running and after shutdown, for each file
