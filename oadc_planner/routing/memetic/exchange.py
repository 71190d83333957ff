"""Moves that cut and rejoin whole stretches, which removing short strings cannot do: 2-opt and 2-opt*."""

from oadc_planner.compiled import inline, inner
from oadc_planner.routing.memetic.tours import rewrite
from oadc_planner.routing.memetic.world import (
    FIRST,
    JOINED,
    SECOND,
    UNSERVED,
    Ints,
    World,
    below,
    head_of,
    uniform,
)

NEIGHBOURS = 8
TRIES = 12


@inner
def rejoin_neighbours(world: World, sensor: int, allowance: float) -> int:
    """Join a sensor to a neighbour, for at most `allowance` metres. Returns a sensor at the other joint."""
    run, own = world.run[0], world.node[sensor]
    for _ in range(TRIES):
        neighbour = world.near[sensor, below(run, min(NEIGHBOURS, world.near.shape[1]))]
        other = world.node[neighbour]
        if own.tour == UNSERVED or other.tour == UNSERVED or neighbour in (sensor, own.next, own.previous):
            continue
        forward = uniform(run) < 0.5
        other_forward = forward if own.tour == other.tour else uniform(run) < 0.5
        loose = own.next if forward else own.previous
        other_loose = other.next if other_forward else other.previous
        added = _metres(world, own.tour, sensor, neighbour) + _metres(world, own.tour, loose, other_loose)
        if (
            added - _metres(world, own.tour, sensor, loose) - _metres(world, own.tour, neighbour, other_loose)
            > allowance
        ):
            continue
        if own.tour == other.tour:
            _reverse_between(world, own.tour, sensor, neighbour, not forward)
        else:
            _swap_tails(world, own.tour, other.tour, sensor, other_loose, not forward, other_forward)
        return loose if loose < run.sensors else sensor
    return UNSERVED


@inner
def rejoin_tours(world: World, sensor: int) -> None:
    """Turn a sensor's tour round, trade it for another, or trade what follows the sensor for another."""
    run, number = world.run[0], world.node[sensor].tour
    other, backward = below(run, len(world.tour)), uniform(run) < 0.5
    if number == other:
        rewrite(world, number, world.lists[FIRST], _read(world, number, world.lists[FIRST], True))
    elif number != UNSERVED:
        cut = sensor if uniform(run) < 0.5 else UNSERVED
        _swap_tails(world, number, other, cut, head_of(world, other), backward, uniform(run) < 0.5)


@inline
def _metres(world: World, number: int, start: int, end: int) -> float:
    cell = world.node[start].place * world.run[0].places + world.node[end].place
    return world.table[world.tour[number].distances + cell]


@inner
def _read(world: World, number: int, visits: Ints, backward: bool) -> int:
    count, node = world.tour[number].count, head_of(world, number)
    for index in range(count):
        node = world.node[node].next
        visits[count - 1 - index if backward else index] = node
    return count


@inline
def _up_to(visits: Ints, count: int, node: int) -> int:
    """How many visits there are up to and including a node; 0 if it is not among them."""
    for index in range(count):
        if visits[index] == node:
            return index + 1
    return 0


@inline
def _reverse(visits: Ints, begin: int, end: int) -> None:
    for step in range((end - begin) // 2):
        visits[begin + step], visits[end - 1 - step] = visits[end - 1 - step], visits[begin + step]


@inline
def _reverse_between(world: World, number: int, one: int, other: int, backward: bool) -> None:
    visits = world.lists[FIRST]
    count = _read(world, number, visits, backward)
    cuts = _up_to(visits, count, one), _up_to(visits, count, other)
    _reverse(visits, min(cuts), max(cuts))
    _reverse(visits, 0, count if backward else 0)
    rewrite(world, number, visits, count)


@inner
def _swap_tails(
    world: World, one: int, other: int, cut: int, other_cut: int, backward: bool, other_backward: bool
) -> None:
    """Trade what follows the two cuts, reading each tour in the direction given."""
    first, second = world.lists[FIRST], world.lists[SECOND]
    count, other_count = _read(world, one, first, backward), _read(world, other, second, other_backward)
    kept, other_kept = _up_to(first, count, cut), _up_to(second, other_count, other_cut)
    for number, front, length, back, begin, end, turned in (
        (one, first, kept, second, other_kept, other_count, backward),
        (other, second, other_kept, first, kept, count, other_backward),
    ):
        joined, total = world.lists[JOINED], length + end - begin
        for index in range(total):
            joined[total - 1 - index if turned else index] = (
                front[index] if index < length else back[begin + index - length]
            )
        rewrite(world, number, joined, total)
