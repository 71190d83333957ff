"""The plan file: JSON that holds its own scenario, described in docs/files.md."""

from collections.abc import Callable
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from oadc_planner.formats.atomic import write_atomically
from oadc_planner.formats.documents import json_text, parse_json
from oadc_planner.formats.fields import entries, ignore, located, mapping, require_version, sequence, shown
from oadc_planner.formats.scenario_file import scenario_document
from oadc_planner.formats.scenario_keys import build_scenario
from oadc_planner.formats.text import decode, read_bytes
from oadc_planner.model import (
    InputError,
    Metrics,
    Origin,
    Plan,
    Route,
    Stranded,
    Timing,
    Unserved,
    VerificationError,
    Waypoint,
    earth,
    limits,
)

VERSION = 1
MAX_ROUTES = limits.MAX_UAVS * limits.MAX_SORTIES
MAX_WAYPOINTS = 1_000_000
MAX_TEXT = 100_000
LAT_LON_TOLERANCE = 0.05  # metres: room for another program to round to seven decimals

Record = TypeVar("Record")
Check = Callable[[str, Any], Any]


def save_plan(plan: Plan, path: str | Path) -> None:
    write_atomically(path, json_text(plan_document(plan)))


def plan_document(plan: Plan) -> dict[str, Any]:
    return {
        "version": VERSION,
        "status": plan.status,
        "metrics": asdict(plan.metrics),
        "unserved": [asdict(entry) for entry in plan.unserved],
        "stranded": [asdict(entry) for entry in plan.stranded],
        "timing": asdict(plan.timing),
        **{key: getattr(plan, key) for key in _SETTINGS},
        "solver_parameters": dict(plan.solver_parameters),
        "routes": [_route_document(route, plan.scenario.origin) for route in plan.routes],
        "scenario": scenario_document(plan.scenario),
    }


def _route_document(route: Route, origin: Origin | None) -> dict[str, Any]:
    waypoints = [{key: value for key, value in vars(w).items() if value is not None} for w in route.waypoints]
    if origin and waypoints:
        places = earth.to_lat_lon(origin, [point.position for point in route.waypoints]).tolist()
        for waypoint, (lat, lon) in zip(waypoints, places, strict=True):
            waypoint.update(lat=lat, lon=lon)
    return {**{key: getattr(route, key) for key in _ROUTE}, "waypoints": waypoints}


def load_plan(path: str | Path) -> Plan:
    """Read a plan, checking its form but not its values: `verify` does that.

    The exception is a waypoint whose lat/lon contradict its x/y. A Plan keeps only x/y, so that
    raises VerificationError here.
    """
    with located(path):
        document = mapping(parse_json(decode(read_bytes(Path(path)))), "a plan")
        plan = _plan(document)
        faults = _misplaced(plan, document["routes"])
    if faults:
        from oadc_planner.planning.verification import verify

        raise VerificationError(
            "\n  ".join([f"{path}: the plan fails verification:", *faults, *verify(plan)])
        )
    return plan


def _plan(document: dict[str, Any]) -> Plan:
    if "fileType" in document or "base" in document:
        kind = "scenario" if "base" in document else "ground station's mission"
        raise InputError(f"this is a {kind}, not a plan file written by `oadc plan`")
    require_version(document.get("version"), VERSION)
    checks: dict[str, Check] = {
        "scenario": _scenario,
        "status": _text,
        "routes": _routes,
        "unserved": _list_of(_nested(Unserved, _text), limits.MAX_SENSORS),
        "stranded": _list_of(_nested(Stranded, _text), limits.MAX_UAVS),
        "metrics": _nested(Metrics, _figure),
        "timing": _nested(Timing, _figure),
        "solver_parameters": _parameters,
        **_SETTINGS,
    }
    return _record(Plan, document, checks, also=("version",))


def _record(
    kind: type[Record], value: object, checks: dict[str, Check], also: tuple[str, ...] = ()
) -> Record:
    required = [field.name for field in fields(kind) if field.default is MISSING]  # type: ignore[arg-type]
    entry = entries(value, (*checks, *also), required)
    return kind(**{key: check(key, entry[key]) for key, check in checks.items() if key in entry})


def _nested(kind: Any, checks: Check | dict[str, Check], also: tuple[str, ...] = ()) -> Check:
    """A check for a record, given a check for each field or one for them all."""
    by_field = checks if isinstance(checks, dict) else {field.name: checks for field in fields(kind)}

    def check(what: str, value: object) -> Any:
        with located(what):
            return _record(kind, value, by_field, also)

    return check


def _list_of(check_item: Check, limit: int) -> Check:
    def check(what: str, value: object) -> tuple[Any, ...]:
        items = sequence(value, what)
        limits.at_most(f"items of {what}", len(items), limit)
        return tuple(check_item(f"{what} item {number}", item) for number, item in enumerate(items, 1))

    return check


def _text(what: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > MAX_TEXT or any("\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{what} must be text of at most {MAX_TEXT:,} characters, not {shown(value)}")
    return value


def _figure(what: str, value: object) -> float:
    return limits.number(what, value, -1e30, 1e30)


def _time(what: str, value: object) -> float:
    return limits.number(what, value, -1e12, 1e12)


def _whole(what: str, value: object) -> int:
    return limits.whole(what, value, -(2**63), 2**63)


def _flag(what: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {shown(value)}")
    return value


def _parameters(what: str, value: object) -> tuple[tuple[str, float], ...]:
    for key, number in mapping(value, what).items():
        _figure(f"{what} {shown(_text(what, key))}", number)
    return tuple(mapping(value).items())


def _scenario(what: str, value: object) -> Any:
    with located(what):
        return build_scenario(value, None, ignore)


def _routes(what: str, value: object) -> tuple[Route, ...]:
    lists = (route.get("waypoints") for route in sequence(value, what) if isinstance(route, dict))
    limits.at_most("waypoints", sum(len(found) for found in lists if isinstance(found, list)), MAX_WAYPOINTS)
    return _list_of(_nested(Route, {**_ROUTE, "waypoints": _waypoints}), MAX_ROUTES)(what, value)


def _waypoints(what: str, value: object) -> tuple[Waypoint, ...]:
    if not sequence(value, what):
        raise InputError("a route needs waypoints")
    return _list_of(_nested(Waypoint, _WAYPOINT, also=("lat", "lon")), MAX_WAYPOINTS)(what, value)


def _misplaced(plan: Plan, documents: list[dict[str, Any]]) -> list[str]:
    """For each route, the first waypoint whose lat/lon are not its x/y."""
    faults = []
    for route, document in zip(plan.routes, documents, strict=True):
        name = f"{route.uav} sortie {route.sortie}"
        stated = {n: w for n, w in enumerate(document["waypoints"]) if "lat" in w or "lon" in w}
        if not stated:
            continue
        if plan.scenario.origin is None:
            faults.append(f"{name} has lat/lon, but the scenario has no origin")
            continue
        places = [
            [
                limits.number(f"{name} waypoint {n + 1} {key}", w.get(key), -limit, limit)
                for key, limit in _DEGREES
            ]
            for n, w in stated.items()
        ]
        offsets = earth.to_xy(plan.scenario.origin, places) - [route.waypoints[n].position for n in stated]
        for n, error in zip(stated, np.hypot(*offsets.T), strict=True):
            if error > LAT_LON_TOLERANCE:
                faults.append(f"{name} waypoint {n + 1} has lat/lon {error:.2f} m from its x/y")
                break
    return faults


_DEGREES = (("lat", 90), ("lon", 180))
_WAYPOINT: dict[str, Check] = {
    **dict.fromkeys(("kind", "sensor"), _text),
    **dict.fromkeys(("x", "y", "z"), limits.coordinate),
    **dict.fromkeys(("time", "hold"), _time),
}
_ROUTE: dict[str, Check] = {
    "uav": _text,
    "sortie": _whole,
    **dict.fromkeys(("distance", "duration", "energy"), _figure),
    "committed": _whole,
}
_SETTINGS: dict[str, Check] = {
    "warnings": _list_of(_text, MAX_ROUTES),
    "uavs_needed": _whole,
    "revision": _whole,
    "revised_at": _time,
    "lost": _list_of(_text, limits.MAX_UAVS),
    "lower_bound": _figure,
    "optimal": _flag,
    "detours": _text,
    **dict.fromkeys(("seed", "iterations", "jobs"), _whole),
    "solver": _text,
}
