"""What a UAV is doing, and what its operator should know."""

from typing import NamedTuple

from oadc_planner.mavlink.aircraft import Aircraft
from oadc_planner.mavlink.slots import allowance
from oadc_planner.mavlink.sortie import Sortie

OFF_ROUTE = 5.0  # m


class Problem(NamedTuple):
    """`kind` stays the same while the figures in `text` change."""

    kind: str
    severe: bool
    text: str


class Health(NamedTuple):
    uav: str
    activity: str
    problems: tuple[Problem, ...]


def health_of(aircraft: Aircraft) -> Health:
    problems, sortie = [], aircraft.sortie
    if aircraft.loss:
        problems.append(Problem("lost", True, f"lost to the mission: {aircraft.loss}"))
    if not aircraft.is_heard:
        problems.append(Problem("link", sortie is not None, aircraft.describe_silence()))
    if aircraft.hindrance and aircraft.next_route:
        problems.append(Problem("refusal", True, aircraft.hindrance))
    if (route := aircraft.next_route) and aircraft.plan and not aircraft.why_not_upload(route):
        planned, running = aircraft.plan.scenario.uav_by_id[aircraft.uav].profile, aircraft.autopilot.profile
        if planned not in ("ideal", running):
            problems.append(Problem("profile", False, f"it runs {running}, but its times are for {planned}"))
    if sortie and not aircraft.loss:
        problems += _flight_problems(sortie)
    if missed := [sensor for each in aircraft.sorties for sensor in each.missed]:
        problems.append(Problem("missed", False, f"it did not stop long enough at {', '.join(missed)}"))
    return Health(aircraft.uav, _activity(aircraft), tuple(problems))


def _flight_problems(sortie: Sortie) -> list[Problem]:
    uav, expected, problems = sortie.model.uav, sortie.expected_duration, []
    if expected > uav.usable_time:
        severe = expected > uav.flight_time
        limit = f"its limit of {uav.flight_time:.0f}" if severe else f"its reserve at {uav.usable_time:.0f}"
        text = f"running late: it would land after {expected:.0f} s in the air, beyond {limit} s"
        problems.append(Problem("limit" if severe else "reserve", severe, text))
    if sortie.scenario.required_separation and abs(sortie.drift) > allowance(
        sortie.scenario, sortie.duration
    ):
        way = "late" if sortie.drift > 0 else "early"
        text = f"{abs(sortie.drift):.0f} s {way}, more than separation allows for"
        problems.append(Problem("timing", False, text))
    if sortie.off_route > OFF_ROUTE:
        problems.append(Problem("route", False, f"{sortie.off_route:.0f} m off its route"))
    return problems


def _activity(aircraft: Aircraft) -> str:
    route = aircraft.next_route
    if aircraft.loss:
        return "lost"
    if aircraft.sortie:
        return f"flying sortie {aircraft.sortie.route.sortie}"
    if route is None:
        return "landed" if aircraft.flown else "idle"
    if aircraft.job:
        return aircraft.job
    if aircraft.epoch is not None and not aircraft.cleared:
        return f"waiting for the call to launch sortie {route.sortie}"
    if reason := aircraft.why_not_launch(route):
        return f"not ready: {reason}" if aircraft.is_heard else "not ready"
    if aircraft.loaded is None:
        return "waiting for its mission"
    if aircraft.waiting:
        return f"giving way to {aircraft.waiting}"
    return "ready" if aircraft.epoch is None else "waiting for its slot"
