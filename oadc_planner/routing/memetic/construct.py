"""Makes whole answers from partial or illegal ones."""

from collections.abc import Sequence

import numpy as np

from oadc_planner.compiled import inner, kernel
from oadc_planner.routing.memetic.anneal import record
from oadc_planner.routing.memetic.recreate import best_place
from oadc_planner.routing.memetic.tours import conclude, insert, refresh, remove
from oadc_planner.routing.memetic.world import ROUNDING, UNSERVED, Grade, Ints, World, head_of


@inner
def trim(world: World) -> None:
    """Remove sensors until no limit is broken, those that cost most time for their worth first."""
    for number in range(len(world.tour)):
        tour = world.tour[number]
        while tour.count and max(-tour.spare, tour.landing - tour.due) > ROUNDING:
            remove(world, _worst(world, number))
            refresh(world, number)


@inner
def _worst(world: World, number: int) -> int:
    tour, sensor = world.tour[number], head_of(world, number)
    worst, chosen = -np.inf, world.node[sensor].next
    for _ in range(tour.count):
        before, sensor = world.node[sensor], world.node[sensor].next
        node = world.node[sensor]
        cell = before.place * world.run[0].places + world.node[node.next].place
        saved = before.seconds + node.seconds - tour.pace * world.table[tour.travel + cell]
        saved += max(0.0, tour.landing - world.site[sensor].deadline)
        if saved / world.site[sensor].prize > worst:
            worst, chosen = saved / world.site[sensor].prize, sensor
    return chosen


@inner
def place(world: World, sensor: int, wish: int) -> None:
    """Insert a sensor at its cheapest place in the tour `wish`, or in any tour if that is UNSERVED."""
    first, end = (0, len(world.tour)) if wish == UNSERVED else (wish, wish + 1)
    after = best_place(world, sensor, first, end, 0.0) if world.node[sensor].tour == UNSERVED else UNSERVED
    if after != UNSERVED:
        insert(world, sensor, after)


@kernel
def complete(world: World, sensors: Ints, wishes: Ints, answer: Ints, grades: Sequence[Grade]) -> None:
    """Insert the missing ones of these sensors, each in the tour it wishes for, and record the result."""
    if world.run[0].strict:
        trim(world)
    for index in range(len(sensors)):
        place(world, sensors[index], wishes[index])
    conclude(world, True)
    record(world, answer, grades[0])
