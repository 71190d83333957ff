"""A plan as a map on matplotlib axes."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter
from shapely.geometry.polygon import orient

from oadc_planner.formats.writers.palette import pens
from oadc_planner.model import Plan, Point, Route, Scenario
from oadc_planner.reporting import scene, wording

MOST_LABELS = 30
MOST_UAVS_IN_LEGEND = 12
ARROWS_PER_ROUTE = 3
SQUAREST = 0.5  # The least ratio of the view's short side to its long one.


def draw_plan(axes: Axes, plan: Plan) -> list[Artist]:
    """Draw obstacles, routes and sensors to scale. Returns the handles for a legend."""
    view = _widened(scene.view_of(plan))
    _draw_frame(axes, plan.scenario, view)
    ground = _draw_obstacles(axes, plan, view)
    return [*_draw_routes(axes, plan), *_draw_sensors(axes, plan, view), *_draw_places(axes, plan), *ground]


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def short(text: str, most: int = 24) -> str:
    return plain(text if len(text) <= most else text[: most - 1] + "…")


def _widened(view: scene.Bounds) -> scene.Bounds:
    west, south, east, north = view
    least = SQUAREST * max(east - west, north - south)
    across, up = max(least - (east - west), 0) / 2, max(least - (north - south), 0) / 2
    return west - across, south - up, east + across, north + up


def _draw_frame(axes: Axes, scenario: Scenario, view: scene.Bounds) -> None:
    axes.set(xlim=view[::2], ylim=view[1::2], aspect="equal", facecolor=scene.PAPER)
    unit, size = ("km", 1000) if max(view[2] - view[0], view[3] - view[1]) > 4000 else ("m", 1)
    for axis, direction in ((axes.xaxis, "east"), (axes.yaxis, "north")):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / size:.10g}"))
        axis.set_label_text(f"{direction} ({unit})", color=scene.MUTED, fontsize=9)
    axes.tick_params(colors=scene.MUTED, labelsize=8, length=2)
    for spine in axes.spines.values():
        spine.set_color(scene.OBSTACLE)
    if scenario.wind and scenario.wind.speed:
        arrow = "↓↙←↖↑↗→↘"[round(scenario.wind.direction / 45) % 8]
        label = f"{arrow} wind {wording.wind(scenario.wind)}"
        box = {"facecolor": "white", "edgecolor": scene.CLEARANCE, "boxstyle": "round"}
        axes.text(0.015, 0.985, label, transform=axes.transAxes, va="top", fontsize=8, bbox=box, zorder=9)


def _path_of(geometries: Iterable[shapely.Geometry]) -> Path | None:
    paths = []
    for part in shapely.get_parts(shapely.get_parts(list(geometries))):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            polygon = orient(part)
            paths += [Path(ring.coords, closed=True) for ring in (polygon.exterior, *polygon.interiors)]
        elif isinstance(part, shapely.LineString):
            paths.append(Path([*part.coords, *part.coords[::-1]]))  # There and back, so it has no fill.
    return Path.make_compound_path(*paths) if paths else None


def _draw_obstacles(axes: Axes, plan: Plan, view: scene.Bounds) -> list[Artist]:
    scenario, shapes = plan.scenario, scene.shapes_in(plan, view)
    blocking = [shape.geometry for shape in shapes if not shape.overflown]
    overflown = [shape.geometry for shape in shapes if shape.overflown]
    bands = shapely.buffer(blocking, scenario.clearance) if blocking and scenario.clearance else []
    handles: list[Artist] = []
    for geometries, fill, edge, label in (
        (bands, scene.CLEARANCE, "none", f"clearance, {scenario.clearance:g} m"),
        (overflown, scene.OVERFLOWN, scene.OVERFLOWN_EDGE, "may be overflown"),
        (blocking, scene.OBSTACLE, scene.OBSTACLE_EDGE, "obstacle"),
    ):
        if (path := _path_of(geometries)) is not None:
            # add_patch would walk every vertex to find data limits that are already set.
            axes.add_artist(PathPatch(path, facecolor=fill, edgecolor=edge, linewidth=0.5, zorder=1))
            handles.insert(0, Patch(facecolor=fill, edgecolor=edge, linewidth=0.5, label=label))
    if scenario.boundary:
        x, y = np.array([*scenario.boundary, scenario.boundary[0]]).T
        handles += axes.plot(x, y, color=scene.INK, linewidth=1, dashes=(6, 3), label="boundary", zorder=2)
    return handles


def _draw_routes(axes: Axes, plan: Plan) -> list[Artist]:
    handles: list[Artist] = []
    width = 1.7 if len(plan.scenario.sensors) <= 300 else 1.0
    for uav, pen in pens(plan.scenario).items():
        style: dict[str, Any] = {"color": pen.colour, "linestyle": (0, pen.dashes) if pen.dashes else "-"}
        routes = plan.routes_of(uav)
        for route in routes:
            x, y = np.array([point.position for point in route.waypoints]).T
            axes.plot(x, y, linewidth=width, solid_joinstyle="round", zorder=3, **style)
            _draw_arrows(axes, route, pen.colour)
        if routes:
            sorties = f", {len(routes)} sorties" if len(routes) > 1 else ""
            label = f"{short(uav)}: {wording.length(sum(route.distance for route in routes))}{sorties}"
            handles.append(Line2D([], [], linewidth=2, label=label, **style))
    if len(handles) > MOST_UAVS_IN_LEGEND:
        rest = Line2D([], [], linestyle="none", label=f"and {len(handles) - MOST_UAVS_IN_LEGEND} more")
        return [*handles[:MOST_UAVS_IN_LEGEND], rest]
    return handles


def _draw_arrows(axes: Axes, route: Route, colour: str) -> None:
    legs = [(a.position, b.position) for a, b in pairwise(route.waypoints) if a.position != b.position]
    for start, end in sorted(legs, key=lambda leg: -math.dist(*leg))[:ARROWS_PER_ROUTE]:
        heading = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
        head = Path([(1, 0), (-0.8, 0.7), (-0.4, 0), (-0.8, -0.7), (1, 0)], closed=True)
        turn = np.radians(heading)
        vertices = np.asarray(head.vertices) @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        x, y = np.add(start, 0.45 * np.subtract(end, start))  # Off the middle: out and back differ.
        axes.plot(x, y, marker=Path(vertices, closed=True), markersize=8, color=colour, mew=0, zorder=3)


def _mark(
    axes: Axes, points: list[Point], label: str, marker: str, size: float, **style: Any
) -> list[Line2D]:
    if not points:
        return []
    x, y = np.array(points).T
    style = {"color": scene.INK, "markeredgecolor": "white", "markeredgewidth": 0.7, "zorder": 5, **style}
    return axes.plot(x, y, linestyle="none", marker=marker, markersize=size, label=label, **style)


def _draw_sensors(axes: Axes, plan: Plan, view: scene.Bounds) -> list[Artist]:
    scenario, handles = plan.scenario, list[Artist]()
    size = 6 if len(scenario.sensors) <= 300 else 3.5
    for uav, pen in pens(scenario).items():
        served = [scenario.sensor_by_id[name] for route in plan.routes_of(uav) for name in route.sensors]
        _mark(axes, [sensor.position for sensor in served], "_", "o", size, color=pen.colour, zorder=4)
    if plan.routes:
        handles.append(Line2D([], [], ls="none", marker="o", markersize=5, color=scene.MUTED, label="sensor"))
    if ranged := [sensor for sensor in scenario.sensors if sensor.range]:
        across = [2 * sensor.range for sensor in ranged]
        axes.add_collection(
            EllipseCollection(
                across,
                across,
                0,
                units="xy",
                offsets=[sensor.position for sensor in ranged],
                offset_transform=axes.transData,
                facecolors="none",
                edgecolors=scene.MUTED,
                linewidths=0.5,
                linestyles=":",
                zorder=2,
            ),
            autolim=False,
        )
        handles.append(Line2D([], [], color=scene.MUTED, linewidth=0.7, linestyle=":", label="radio range"))
    reasons: dict[str, list[Point]] = {}
    for missed in plan.unserved:
        reasons.setdefault(missed.reason, []).append(scenario.sensor_by_id[missed.sensor].position)
    for (name, points), marker in zip(sorted(reasons.items()), "XPvD<>", strict=False):
        hidden = sum(not scene.is_within(point, view) for point in points)
        count = f"{len(points)}, {hidden} off the map" if hidden else f"{len(points)}"
        handles += _mark(axes, points, f"unserved: {wording.reason(name)} ({count})", marker, size + 2.5)
    for sensor in scenario.sensors if len(scenario.sensors) <= MOST_LABELS else ():
        axes.annotate(
            short(sensor.id, 16),
            sensor.position,
            xytext=(5, 4),
            textcoords="offset points",
            fontsize=7,
            color=scene.INK,
            zorder=6,
            clip_on=True,
        )
    return handles


def _draw_places(axes: Axes, plan: Plan) -> list[Artist]:
    ends = [(route.waypoints[0], route.waypoints[-1]) for route in plan.routes]
    starts = [first.position for first, _ in ends if first.kind == "start"]
    landings = [last.position for _, last in ends if last.kind == "land"]
    pads = [uav.pad for uav in plan.scenario.fleet if uav.pad]
    hollow = {"color": "white", "markeredgecolor": scene.INK, "markeredgewidth": 1.2}
    return [
        *_mark(axes, [plan.scenario.base], "base", "s", 9, zorder=7),
        *_mark(axes, pads, "pad", "s", 6, **hollow),
        *_mark(axes, starts, "start in the air", "o", 7, **hollow),
        *_mark(axes, landings, "emergency landing", "^", 9, **hollow),
    ]
