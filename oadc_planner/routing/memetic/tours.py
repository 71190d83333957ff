"""Changing tours, and taking a change back."""

import numpy as np

from oadc_planner.compiled import inline, inner, kernel
from oadc_planner.routing.memetic.world import (
    CHANGED,
    JOINED,
    UNSERVED,
    Ints,
    Node,
    Run,
    Tour,
    World,
    head_of,
)


@inline
def _touch(world: World, node: int) -> None:
    if not world.node[node].changed:
        world.node[node].changed = True
        world.lists[CHANGED, world.run[0].changed_nodes] = node
        world.run[0].changed_nodes += 1


@inline
def _link(world: World, tour: Tour, start: int, end: int) -> None:
    """Make `end` follow `start`, whose old leg leaves the tour's sums."""
    _touch(world, start)
    _touch(world, end)
    origin, goal = world.node[start], world.node[end]
    cell = origin.place * world.run[0].places + goal.place
    metres = world.table[tour.distances + cell]
    seconds = tour.pace * world.table[tour.travel + cell] + world.table[tour.service + goal.place]
    tour.metres += metres - origin.metres
    tour.seconds += seconds - origin.seconds
    origin.next, origin.metres, origin.seconds = end, metres, seconds
    goal.previous = start


@inline
def _count_unserved(world: World, sensor: int, step: int) -> None:
    run = world.run[0]
    run.unserved += step
    run.lost_priority = run.lost_priority + step * world.site[sensor].priority if run.unserved else 0.0
    run.lost_prize = run.lost_prize + step * world.site[sensor].prize if run.unserved else 0.0


@inline
def insert(world: World, sensor: int, after: int) -> None:
    node, number = world.node[sensor], world.node[after].tour
    tour = world.tour[number]
    _link(world, tour, sensor, world.node[after].next)
    _link(world, tour, after, sensor)
    node.tour = number
    tour.count += 1
    tour.due = min(tour.due, world.site[sensor].deadline)
    _count_unserved(world, sensor, -1)
    retime(world, tour)


@inline
def remove(world: World, sensor: int) -> None:
    """Take a sensor out. Its tour needs `refresh` before the next use."""
    node = world.node[sensor]
    tour = world.tour[node.tour]
    _touch(world, sensor)
    _link(world, tour, node.previous, node.next)
    tour.metres -= node.metres
    tour.seconds -= node.seconds
    tour.count -= 1
    node.tour, node.next, node.metres, node.seconds = UNSERVED, UNSERVED, 0.0, 0.0
    _count_unserved(world, sensor, 1)


@inline
def refresh(world: World, number: int) -> None:
    tour = world.tour[number]
    if world.run[0].has_deadlines:
        tour.due = tour.own_due
        node = world.node[head_of(world, number)].next
        for _ in range(tour.count):
            tour.due = min(tour.due, world.site[node].deadline)
            node = world.node[node].next
    retime(world, tour)


@inline
def retime(world: World, changed: Tour) -> None:
    """Work out the times of all of one vehicle's tours."""
    clock, finish, count = changed.ready, 0.0, 0
    for number in range(changed.first, changed.end):
        tour = world.tour[number]
        tour.changed = True
        tour.spare = tour.limit - tour.seconds - tour.overhead
        tour.landing = clock + tour.seconds + tour.overhead
        count += tour.count
        if tour.count or tour.airborne:
            finish = tour.landing
            clock = finish + tour.turnaround
    early, excess, later = np.inf, 0.0, False
    for number in range(changed.end - 1, changed.first - 1, -1):
        tour = world.tour[number]
        tour.vehicle_finish, tour.vehicle_count = finish, count
        if tour.count or tour.airborne:
            early, later = min(early, tour.due - tour.landing), True
            tour.early, tour.finish = early, finish
            tour.excess = max(0.0, -tour.spare) + max(0.0, -early)
            excess += max(0.0, -tour.spare) + max(0.0, tour.landing - tour.due)
        else:
            shift = tour.seconds + tour.overhead + tour.turnaround
            tour.early, tour.finish = early - shift, finish + shift if later else tour.landing
            tour.excess = max(0.0, -early)
    world.tour[changed.first].vehicle_excess = excess


@inner
def rewrite(world: World, number: int, sensors: Ints, count: int) -> None:
    """Make these sensors, which are all being served, one tour's visits."""
    tour, head = world.tour[number], head_of(world, number)
    tour.count, tour.metres, tour.seconds = count, 0.0, 0.0
    last = head
    for index in range(count + 1):
        following = sensors[index] if index < count else head + 1
        node = world.node[last]
        node.tour, node.metres, node.seconds = number, 0.0, 0.0
        _link(world, tour, last, following)
        last = following
    refresh(world, number)


@inline
def _copy_node(source: Node, target: Node) -> None:
    target.previous, target.next, target.tour = source.previous, source.next, source.tour
    target.metres, target.seconds = source.metres, source.seconds
    source.changed = target.changed = False


@inline
def _copy_tour(source: Tour, target: Tour) -> None:
    target.count, target.metres, target.seconds, target.due = (
        source.count,
        source.metres,
        source.seconds,
        source.due,
    )
    target.landing, target.finish, target.spare = source.landing, source.finish, source.spare
    target.early, target.excess, target.vehicle_excess = source.early, source.excess, source.vehicle_excess
    target.vehicle_finish, target.vehicle_count = source.vehicle_finish, source.vehicle_count
    source.changed = target.changed = False


@inline
def _copy_losses(source: Run, target: Run) -> None:
    target.unserved, target.lost_priority, target.lost_prize = (
        source.unserved,
        source.lost_priority,
        source.lost_prize,
    )


@inner
def conclude(world: World, keep: bool) -> None:
    """Keep every change since the last call, or take them all back."""
    nodes = (world.node, world.kept_node) if keep else (world.kept_node, world.node)
    tours = (world.tour, world.kept_tour) if keep else (world.kept_tour, world.tour)
    for index in range(world.run[0].changed_nodes):
        node = world.lists[CHANGED, index]
        _copy_node(nodes[0][node], nodes[1][node])
    for number in range(len(world.tour)):
        if world.tour[number].changed:
            _copy_tour(tours[0][number], tours[1][number])
    _copy_losses(world.run[0 if keep else 1], world.run[1 if keep else 0])
    world.run[0].changed_nodes = 0


@inline
def store(world: World, answer: Ints) -> None:
    for node in range(len(answer)):
        answer[node] = world.node[node].next


@kernel
def load(world: World, answer: Ints) -> None:
    """Take up an answer, leaving out any sensor that its vehicle has no way to."""
    run, visits = world.run[0], world.lists[JOINED]
    for sensor in range(run.sensors):
        _touch(world, sensor)
        node = world.node[sensor]
        node.tour, node.next, node.metres, node.seconds = UNSERVED, UNSERVED, 0.0, 0.0
    for number in range(len(world.tour)):
        head = head_of(world, number)
        row = world.tour[number].distances + world.node[head].place * run.places
        sensor, count = answer[head], 0
        while sensor < run.sensors:
            if world.table[row + sensor] < np.inf:
                visits[count] = sensor
                count += 1
            sensor = answer[sensor]
        rewrite(world, number, visits, count)
    run.unserved, run.lost_priority, run.lost_prize = 0, 0.0, 0.0
    for sensor in range(run.sensors):
        if world.node[sensor].tour == UNSERVED:
            _count_unserved(world, sensor, 1)
