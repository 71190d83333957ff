"""Shortens routes by moving each collection point within its sensor's radio range."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.geometry.shortest import ShortestPaths
from oadc_planner.planning.network import Network
from oadc_planner.routing.evaluation import faults, score
from oadc_planner.routing.problem import Floats, Orders, Problem

ROUNDS = 4
SWEEPS = 15
LEAST_GAIN = 0.002
ANGLES = np.linspace(0, 1, 17)
INSIDE = 1e-3  # metres kept from the edge of the range


def use_radio_range(
    network: Network,
    orders: Orders,
    reorder: Callable[[Problem, Orders], Orders],
    vehicles: Collection[int] | None = None,
) -> tuple[Network, Orders]:
    """Move the points of these vehicles and reorder the visits, in turn, while that pays."""
    if not any(sensor.range for sensor in network.sensors):
        return network, orders
    best = score(network.problem, orders)
    for remaining in reversed(range(ROUNDS)):
        moved = network.moved_to(_tightened(network, orders, vehicles))
        tried = [orders] if not faults(moved.problem, orders) else []
        if remaining or not tried:
            tried.append(reorder(moved.problem, orders))
        revised = min(tried, key=lambda answer: score(moved.problem, answer))
        reached = score(moved.problem, revised)
        if reached >= best:
            break
        settled = reached[:2] == best[:2] and reached.distance > best.distance * (1 - LEAST_GAIN)
        network, orders, best = moved, revised, reached
        if settled:
            break
    return network, orders


def _tightened(network: Network, orders: Orders, vehicles: Collection[int] | None) -> dict[Roadmap, Floats]:
    centres = network.problem.points[: len(network.sensors)]
    radii = np.array([max(0.0, sensor.range - INSIDE) for sensor in network.sensors])
    # A sensor that cannot be overflown keeps the nearest legal point.
    movable = {roadmap: (radii > 0) & roadmap.is_free(centres) for roadmap in network.spots}
    spots = {roadmap: points.copy() for roadmap, points in network.spots.items()}
    for roadmap in spots:
        own = [
            n
            for n, used in enumerate(network.roadmaps)
            if used is roadmap and (vehicles is None or n in vehicles)
        ]
        line, sensor_at = _polyline(network, orders, own)
        at = np.flatnonzero(sensor_at >= 0)
        at = at[movable[roadmap][sensor_at[at]]]
        for _ in range(SWEEPS):
            for half in (at[at % 2 == 0], at[at % 2 == 1]):
                _pull(roadmap, line, half, centres[sensor_at[half]], radii[sensor_at[half]])
        for half in (at[at % 2 == 0], at[at % 2 == 1]):
            _pull_round_corners(roadmap, line, half, centres[sensor_at[half]], radii[sensor_at[half]])
        for other, points in spots.items():
            taken = at[movable[other][sensor_at[at]] & other.is_free(line[at])]
            points[sensor_at[taken]] = line[taken]
    return spots


def _polyline(network: Network, orders: Orders, vehicles: list[int]) -> tuple[Floats, NDArray[np.int64]]:
    """The vertices of these vehicles' sorties end to end, and the sensor at each, or -1."""
    vertices: list[list[float]] = []
    sensor_at: list[int] = []
    for index in vehicles:
        for number, order in enumerate(orders[index]):
            stops = network.problem.vehicles[index].stops(order, number)
            for leg, sensor in enumerate([*order, -1] if order else []):
                path = network.path(index, stops[leg], stops[leg + 1]).tolist()[bool(leg) :]
                vertices += path
                sensor_at += [-1] * (len(path) - 1) + [sensor]
    return np.reshape(vertices, (-1, 2)), np.array(sensor_at, dtype=np.int64)


def _pull(roadmap: Roadmap, line: Floats, at: NDArray[np.int64], centres: Floats, radii: Floats) -> None:
    """Move these vertices towards their best place in range, as far as both legs stay clear."""
    before, here, after = line[at - 1], line[at], line[at + 1]
    target = best_in_range(before, after, centres, radii)
    waiting = _via(before, target, after) < _via(before, here, after) + 1e-9
    for share in (1.0, 0.5, 0.2):
        trial = here + share * (target - here)
        moves = waiting & roadmap.is_clear(before, trial) & roadmap.is_clear(after, trial)
        line[at[moves]] = trial[moves]
        waiting &= ~moves


def _pull_round_corners(
    roadmap: Roadmap, line: Floats, at: NDArray[np.int64], centres: Floats, radii: Floats
) -> None:
    """Move the vertices that an obstacle holds back, where that pays even with new detour points."""
    before, after = line[at - 1], line[at + 1]
    target, length = best_in_range(before, after, centres, radii), _via(before, line[at], after)
    held = np.flatnonzero((_via(before, target, after) < length - radii / 20) & roadmap.is_free(target))
    if len(held):
        count, rows = len(held), np.arange(len(held))
        paths = ShortestPaths(roadmap, np.concatenate([target[held], before[held], after[held]]), count)
        moves = held[
            paths.distance[rows, count + rows] + paths.distance[rows, 2 * count + rows] < length[held]
        ]
        line[at[moves]] = target[moves]


def best_in_range(before: Floats, after: Floats, centres: Floats, radii: Floats) -> Floats:
    """For each disc, its point on the shortest way from `before` to `after` that touches it."""
    chord = after - before
    along = ((centres - before) * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)
    on_chord = before + np.clip(along, 0, 1)[:, None] * chord
    # Otherwise it is on the rim, between the directions of the two ends.
    begin, end = (np.arctan2(*(point - centres).T[::-1]) for point in (before, after))
    sweep = (end - begin + np.pi) % (2 * np.pi) - np.pi
    rows = np.arange(len(centres))
    for _ in range(2):
        angles = begin[:, None] + sweep[:, None] * ANGLES
        rim = centres[:, None] + radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        best = _via(before[:, None], rim, after[:, None]).argmin(axis=1)
        step = sweep * ANGLES[1]
        begin, sweep = angles[rows, best] - step, 2 * step
    return np.where((np.hypot(*(on_chord - centres).T) <= radii)[:, None], on_chord, rim[rows, best])


def _via(before: Floats, point: Floats, after: Floats) -> Floats:
    return np.linalg.norm(point - before, axis=-1) + np.linalg.norm(after - point, axis=-1)
