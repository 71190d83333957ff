"""Puts sensors back, each where it costs least."""

import numpy as np

from oadc_planner.compiled import inline, inner
from oadc_planner.routing.memetic.tours import insert
from oadc_planner.routing.memetic.world import (
    CUTS,
    KEYS,
    REMOVED,
    ROUNDING,
    UNSERVED,
    World,
    below,
    head_of,
    uniform,
)

NEIGHBOURS = 8  # served ones, beside which a sensor is tried
MOST_ENDS = 6  # tours at whose ends it is tried
BLINK_CHANCE = 0.01  # of overlooking a place, so that the same sensors can fall differently
OPENING_CHANCE = 0.02  # of sending the first sensor to an empty tour, whatever that costs
SMALL = 30  # sensors, up to which every place is tried


@inline
def price(world: World, sensor: int, after: int, bound: float) -> float:
    """The cost of inserting a sensor after a node; anything from `bound` up may come back as infinite."""
    run, node = world.run[0], world.node[after]
    tour, onward = world.tour[node.tour], world.node[node.next].place
    row = sensor * run.places
    metres = (
        world.table[tour.distances + row + node.place]
        + world.table[tour.distances + row + onward]
        - node.metres
    )
    if not metres < bound:
        return np.inf
    flown = metres + node.metres
    if tour.travel != tour.distances:
        flown = (
            world.table[tour.travel + node.place * run.places + sensor]
            + world.table[tour.travel + row + onward]
        )
    served = world.table[tour.service + sensor] + world.table[tour.service + onward]
    seconds = tour.pace * flown + served - node.seconds
    early = min(tour.early, world.site[sensor].deadline - tour.landing)
    excess = max(0.0, seconds - tour.spare) + max(0.0, seconds - early) - tour.excess
    if run.strict and excess > ROUNDING:
        return np.inf
    overrun = max(0.0, tour.finish + seconds - run.target) - max(0.0, tour.vehicle_finish - run.target)
    return metres + run.penalty * excess + run.pressure * overrun


@inner
def best_place(world: World, sensor: int, first: int, end: int, blink: float) -> int:
    """The cheapest node to follow in the tours `first` to `end - 1`, or UNSERVED."""
    best, chosen = np.inf, UNSERVED
    for number in range(first, end):
        node = head_of(world, number)
        for _ in range(world.tour[number].count + 1):
            cost = price(world, sensor, node, best)
            if cost < best and uniform(world.run[0]) > blink:
                best, chosen = cost, node
            node = world.node[node].next
    return chosen


@inline
def _better(world: World, sensor: int, after: int, best: float, chosen: int) -> tuple[float, int]:
    cost = price(world, sensor, after, best)
    if cost < best and uniform(world.run[0]) > BLINK_CHANCE:
        return cost, after
    return best, chosen


@inline
def _good_place(world: World, sensor: int) -> int:
    """The cheapest of the places beside its neighbours, in the gaps and at the ends of some tours."""
    run = world.run[0]
    best, chosen, tried = np.inf, UNSERVED, 0
    for neighbour in world.near[sensor]:
        if world.node[neighbour].tour != UNSERVED:
            best, chosen = _better(world, sensor, neighbour, best, chosen)
            best, chosen = _better(world, sensor, world.node[neighbour].previous, best, chosen)
            tried += 1
            if tried == NEIGHBOURS:
                break
    for index in range(run.cuts):
        if world.node[world.lists[CUTS, index]].tour != UNSERVED:
            best, chosen = _better(world, sensor, world.lists[CUTS, index], best, chosen)
    tours = len(world.tour)
    number = below(run, tours)
    for _ in range(min(tours, MOST_ENDS)):
        head = head_of(world, number)
        best, chosen = _better(world, sensor, head, best, chosen)
        if world.tour[number].count:
            best, chosen = _better(world, sensor, world.node[head + 1].previous, best, chosen)
        number = number + 1 if number + 1 < tours else 0
    return chosen


@inner
def _empty_tour(world: World, sensor: int, idle_only: bool) -> int:
    """The head of some empty tour that could take this sensor, or UNSERVED."""
    tours = len(world.tour)
    offset = below(world.run[0], tours)
    for step in range(tours):
        number = (offset + step) % tours
        empty = not (world.tour[number].vehicle_count if idle_only else world.tour[number].count)
        if empty and price(world, sensor, head_of(world, number), np.inf) < np.inf:
            return head_of(world, number)
    return UNSERVED


@inline
def _sort_removed(world: World) -> None:
    """At random, or by remoteness, deadline or priority."""
    run, sensors, keys = world.run[0], world.lists[REMOVED], world.lists[KEYS]
    rule = uniform(run)
    for index in range(run.removed):
        sensor, site = sensors[index], world.site[sensors[index]]
        value = uniform(run)
        if rule < 0.25:
            value = -site.remoteness
        elif rule < 0.35:
            value = site.remoteness
        elif rule < 0.5 and run.has_deadlines:
            value += min(site.deadline, 1e9)
        elif rule > 0.6 and run.has_priorities:
            value -= 1e3 * site.prize
        key = int(1024 * value)
        while index and keys[index - 1] > key:
            sensors[index], keys[index] = sensors[index - 1], keys[index - 1]
            index -= 1
        sensors[index], keys[index] = sensor, key


@inner
def recreate(world: World) -> None:
    """Insert the sensors of the list REMOVED. In a strict run, those that fit nowhere stay out."""
    run = world.run[0]
    _sort_removed(world)
    opening = uniform(run) < OPENING_CHANCE
    for index in range(run.removed):
        sensor, after = world.lists[REMOVED, index], UNSERVED
        if opening or run.use_all:
            after = _empty_tour(world, sensor, not opening)
            opening = False
        if after == UNSERVED and run.sensors > SMALL:
            after = _good_place(world, sensor)
        if after == UNSERVED and (run.sensors <= SMALL or not run.strict or below(run, run.sensors) < SMALL):
            after = best_place(world, sensor, 0, len(world.tour), BLINK_CHANCE)
        if after != UNSERVED:
            insert(world, sensor, after)
