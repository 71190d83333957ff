"""The launch files under launch_testing: `launch_test test/ros/launch_cases.py`."""

import os
import unittest
from pathlib import Path

import launch_testing
import launch_testing.actions
import launch_testing.asserts
from ament_index_python import get_package_share_directory
from launch.actions import IncludeLaunchDescription

from launch import LaunchDescription
from oadc_planner import Scenario, Sensor
from oadc_planner.ros.client import PlannerClient

PATIENCE = 180
FILES = {"planner": {}, "sim": {"speed_up": "1000", "solver": "greedy"}, "replan": {"speed_up": "50"}}


@launch_testing.parametrize("name", list(FILES))
def generate_test_description(name):
    path = Path(get_package_share_directory("oadc_planner"), "launch", f"{name}.launch.py")
    namespace = f"/launch_{name}_{os.getpid()}"
    include = IncludeLaunchDescription(
        str(path), launch_arguments={"namespace": namespace, **FILES[name]}.items()
    )
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()]), {"namespace": namespace}


class TestRunning(unittest.TestCase):
    def test_it_does_its_job_and_stays_up_for_requests(self, name, namespace, proc_output):
        with PlannerClient(namespace, timeout=PATIENCE) as client:
            if name == "planner":
                client.set_scenario(Scenario((0, 0), (Sensor("s", 300, 400),)))
                assert round(client.plan().metrics.total_distance) == 1000
                return
            report = client.wait_for_report(PATIENCE)
            assert report.undelivered == ()
            assert [uav.outcome for uav in report.uavs].count("down") == (name == "replan")
            proc_output.assertWaitFor("landed", stream="stdout", timeout=PATIENCE)
            plan = client.plan(preview=True, iterations=1)
            assert plan.solver == FILES[name].get("solver", "memetic")
            assert (plan.scenario.obstacles[-1].id == "new zone") == (name == "replan")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
