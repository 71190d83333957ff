import sys
from dataclasses import replace

import oadc_planner.msg as msg
import pytest
from oadc_planner.srv import PlanMission

from oadc_planner import InputError, generate_scenario, save_scenario, verify
from oadc_planner.ros.client import PlannerClient, RequestError


def test_every_wait_ends_when_nobody_answers(ros):
    with PlannerClient(ros.namespace, timeout=0.1) as client:
        for wait in (
            client.plan,
            client.replan,
            lambda: client.wait_for_report(0.1),
            lambda: client.wait_for_fleet(0.1),
        ):
            with pytest.raises(TimeoutError, match=r"waited 0\.1 s for"):
                wait()


@pytest.mark.parametrize(
    "overrides",
    [{"solvr": "ga"}, {"solver": 1}, {"seed": 0.5}, {"time_limit": "1"}, {"solver_parameters": [1]}],
)
def test_an_override_of_the_wrong_kind_is_named(client, overrides):
    with pytest.raises(InputError, match=next(iter(overrides))):
        client.start(**overrides)


def test_the_example_and_then_progress_cancel_refusal_and_timeout(ros, client, walled, checkout, tmp_path):
    ros.start("planner_node")
    ros.start("fleet_node", speed_up=1e5)
    plans = ros.listen(msg.MissionPlan, "mission_plan", latched=True)
    ros.status("planner: planning", lambda status: status.values[0].value == "idle")
    save_scenario(walled, tmp_path / "walled.yaml")
    example = ros.run(sys.executable, checkout / "examples/ground_station.py", "walled.yaml", ros.namespace)
    assert example.wait(120) == 0, example.output
    assert "1 of 1 sensors delivered" in example.output

    client.set_scenario(replace(walled, base=(500, 0)))
    with pytest.raises(RequestError, match="wall") as refusal:
        client.plan()
    assert refusal.value.code == PlanMission.Response.BAD_SCENARIO

    client.set_scenario(generate_scenario(sensors=40, obstacles=0))
    task = client.start(time_limit=600)
    ros.wait(lambda: task.progress and task.progress.iterations)
    assert task.cancel()
    assert verify(task.result()) == []

    with pytest.raises(TimeoutError):
        client.plan(timeout=0.2, time_limit=600)
    ros.status("planner: planning", lambda status: status.values[0].value == "idle")
    assert len(plans) == 1

    client.plan(iterations=1)
    assert len(client.wait_for_report(120).deliveries) == 40
