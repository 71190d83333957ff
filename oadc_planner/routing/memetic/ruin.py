"""Removes short strings of visits around one sensor (Christiaens and Vanden Berghe, 2020)."""

from oadc_planner.compiled import inline, inner
from oadc_planner.routing.memetic.tours import refresh, remove
from oadc_planner.routing.memetic.world import CUTS, REMOVED, UNSERVED, World, below, uniform

MOST_STRINGS = 3
LONGEST_STRING = 10
MOST_UNSERVED = 8  # that are tried again beside the removed
SPLIT_CHANCE = 0.3
SAME_TOUR_CHANCE = 0.3


@inner
def ruin(world: World, centre: int) -> None:
    """Fill the lists REMOVED, and CUTS with the node before each gap."""
    run = world.run[0]
    run.removed = run.cuts = 0
    strings = 1 + below(run, MOST_STRINGS)
    if run.unserved:
        for sensor in world.near[centre]:
            if world.node[sensor].tour == UNSERVED and run.removed < MOST_UNSERVED:
                _note_removed(world, sensor)
    for sensor in world.near[centre]:
        number = world.node[sensor].tour
        if number == UNSERVED or (_is_cut(world, number) and uniform(run) > SAME_TOUR_CHANCE):
            continue
        _remove_string(world, sensor)
        refresh(world, number)
        strings -= 1
        if not strings:
            break


@inline
def _note_removed(world: World, sensor: int) -> None:
    world.lists[REMOVED, world.run[0].removed] = sensor
    world.run[0].removed += 1


@inline
def _is_cut(world: World, number: int) -> bool:
    found = False
    for index in range(world.run[0].cuts):
        found |= world.node[world.lists[CUTS, index]].tour == number
    return found


@inline
def _remove_string(world: World, sensor: int) -> None:
    """Remove a string through this sensor, now and then sparing a stretch in its middle."""
    run = world.run[0]
    count = world.tour[world.node[sensor].tour].count
    length = 1 + below(run, min(count, LONGEST_STRING))
    spared = below(run, min(count - length, LONGEST_STRING) + 1) if uniform(run) < SPLIT_CHANCE else 0
    first = last = sensor
    backward = below(run, length + spared)
    for step in range(length + spared - 1):
        at_tail = world.node[last].next >= run.sensors
        if (step < backward or at_tail) and world.node[first].previous < run.sensors:
            first = world.node[first].previous
        else:
            last = world.node[last].next
    world.lists[CUTS, run.cuts] = world.node[first].previous
    run.cuts += 1
    split = 1 + below(run, length - 1)
    for step in range(length + spared):
        following = world.node[first].next
        if not split <= step < split + spared:
            remove(world, first)
            _note_removed(world, first)
        first = following
