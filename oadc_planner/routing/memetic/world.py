"""The records that the compiled search works on.

Each possible sortie is a tour: a doubly linked list from a head node to a tail node. Nodes 0 to
`sensors - 1` are the sensors, and tour t has the head `sensors + 2t` and the tail after it. An
answer is stored as each node's successor, with UNSERVED for a sensor that is in no tour.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oadc_planner.compiled import inline
from oadc_planner.routing.problem import SLACK, Floats

Ints = NDArray[np.int64]

UNSERVED = -1
ROUNDING = SLACK / 4


class Node:
    previous: int
    next: int
    tour: int
    place: int  # its row in the matrices
    metres: float  # to the next node
    seconds: float
    changed: bool


class Site:
    """What never changes about a sensor."""

    deadline: float
    priority: float
    prize: float  # the search's price for leaving it out, in mean legs
    remoteness: float


class Tour:
    first: int  # the vehicle's tours are `first` to `end - 1`
    end: int
    distances: int  # where its matrices begin
    travel: int
    service: int
    pace: float
    overhead: float
    limit: float
    ready: float
    turnaround: float
    airborne: bool
    own_due: float

    count: int
    metres: float
    seconds: float
    due: float
    changed: bool

    # Worked out by `retime`, as if the tour were flown even when it is empty.
    landing: float
    finish: float  # the vehicle's last landing
    spare: float  # seconds left under the flight limit
    early: float  # seconds by which it and the later tours beat their deadlines
    # And as things are.
    excess: float
    vehicle_excess: float
    vehicle_finish: float
    vehicle_count: int


class Run:
    """The scalars of one search."""

    sensors: int
    places: int
    by_makespan: bool
    use_all: bool
    has_deadlines: bool
    has_priorities: bool
    leg: float  # a typical leg's length, which scales temperatures and prizes
    speed: float  # turns seconds into metres

    random: int
    strict: bool  # never break a limit, and leave sensors out instead
    penalty: float  # metres per second over a limit
    target: float  # the makespan to beat
    pressure: float  # metres per second over the target
    legal_steps: int
    steps: int

    unserved: int
    lost_priority: float
    lost_prize: float
    changed_nodes: int
    removed: int
    cuts: int
    focus: int


class Grade:
    """How good an answer is. Lower is better, field by field."""

    idle: int
    excess: float
    lost_priority: float
    unserved: int
    makespan: float
    metres: float


class World(NamedTuple):
    node: Sequence[Node]
    kept_node: Sequence[Node]  # as last accepted
    tour: Sequence[Tour]
    kept_tour: Sequence[Tour]
    run: Sequence[Run]  # the present one, and as last accepted
    site: Sequence[Site]
    table: Floats  # all matrices and service times, end to end
    near: Ints  # each sensor, then its neighbours from the nearest on
    lists: Ints  # one row for each of the names below


CHANGED, REMOVED, KEYS, CUTS, FOCUS, FIRST, SECOND, JOINED = range(8)
LISTS = 8


@inline
def uniform(run: Run) -> float:
    """Marsaglia's multiply-with-carry, which gives the same numbers compiled or not."""
    run.random = 1791398085 * (run.random & 0xFFFFFFFF) + (run.random >> 32)
    return ((run.random & 0xFFFFFFFF) + 0.5) / 4294967296.0


@inline
def below(run: Run, count: int) -> int:
    return int(uniform(run) * count)


@inline
def head_of(world: World, tour: int) -> int:
    return world.run[0].sensors + 2 * tour
