"""Sends a scenario to a running planner, follows the search, and waits for the fleet to fly the plan.

Usage: python examples/ground_station.py SCENARIO [NAMESPACE]
"""

import sys
import time

from oadc_planner import OadcError, load_scenario
from oadc_planner.ros.client import PlannerClient


def fly(scenario_file: str, namespace: str = "") -> bool:
    with PlannerClient(namespace) as client:
        client.set_scenario(load_scenario(scenario_file))
        client.wait_for_fleet()

        task = client.start(time_limit=1)
        for _ in range(240):
            if task.done:
                break
            if task.progress:
                print(f"search {task.progress.fraction:.0%} done, best {task.progress.best:.0f}")
            time.sleep(0.25)
        else:
            task.cancel()
            raise TimeoutError("the planner took more than a minute")

        plan = task.result()
        print(f"{plan.status} plan with {len(plan.routes)} routes")
        report = client.wait_for_report(timeout=plan.metrics.makespan + 60)
        print(f"{len(report.deliveries)} of {len(plan.scenario.sensors)} sensors delivered")
        return report.success


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    try:
        sys.exit(0 if fly(*sys.argv[1:]) else 1)
    except (OadcError, TimeoutError) as error:
        sys.exit(f"error: {error}")
