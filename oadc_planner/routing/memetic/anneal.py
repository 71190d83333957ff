"""The local search: ruin and recreate under simulated annealing."""

import math
from collections.abc import Sequence

import numpy as np

from oadc_planner.compiled import inline, inner, kernel
from oadc_planner.routing.memetic.exchange import rejoin_neighbours, rejoin_tours
from oadc_planner.routing.memetic.recreate import recreate
from oadc_planner.routing.memetic.ruin import ruin
from oadc_planner.routing.memetic.tours import conclude, store
from oadc_planner.routing.memetic.world import FOCUS, ROUNDING, UNSERVED, Grade, Ints, World, below, uniform

REJOIN_CHANCE = 0.15
TRADE_CHANCE = 0.02
PENALTY_PERIOD = 64
PENALTY_STEP = 1.15
PENALTY_RANGE = (0.05, 1e4)  # times the speed
LEGAL_SHARE = 0.4
AMBITION = 0.99  # The target makespan is this share of the best, so that beating the best pays.
IDLE_PRIZE = 1e6


@inline
def assess(world: World, grade: Grade) -> float:
    """Grade the present answer, and return its cost to the search."""
    run = world.run[0]
    metres = excess = overrun = makespan = 0.0
    idle = 0
    for number in range(len(world.tour)):
        tour = world.tour[number]
        metres += tour.metres
        if tour.first == number:
            excess += tour.vehicle_excess
            overrun += max(0.0, tour.vehicle_finish - run.target)
            makespan = max(makespan, tour.vehicle_finish)
            idle += run.use_all and not tour.vehicle_count
    grade.idle, grade.unserved, grade.lost_priority = idle, run.unserved, run.lost_priority
    grade.excess = excess if excess > 2 * ROUNDING else 0.0
    grade.makespan, grade.metres = makespan if run.by_makespan else 0.0, metres
    return (
        metres
        + run.penalty * excess
        + run.pressure * overrun
        + run.leg * (run.lost_prize + IDLE_PRIZE * idle)
    )


@inline
def _differs(one: float, other: float) -> bool:
    return abs(one - other) > 1e-7 + 1e-11 * abs(one)


@kernel
def is_better(one: Grade, other: Grade) -> bool:
    if one.idle != other.idle:
        return one.idle < other.idle
    if _differs(one.excess, other.excess):
        return one.excess < other.excess
    if _differs(one.lost_priority, other.lost_priority):
        return one.lost_priority < other.lost_priority
    if one.unserved != other.unserved:
        return one.unserved < other.unserved
    if _differs(one.makespan, other.makespan):
        return one.makespan < other.makespan
    return one.metres < other.metres and _differs(one.metres, other.metres)


@inner
def record(world: World, answer: Ints, grade: Grade) -> None:
    store(world, answer)
    assess(world, grade)


@inline
def _adapt_penalty(world: World, legal: bool) -> None:
    """Keep the search near the edge of what is legal, where the best answers lie."""
    run = world.run[0]
    run.steps += 1
    run.legal_steps += legal
    if run.steps == PENALTY_PERIOD:
        step = PENALTY_STEP if run.legal_steps < LEGAL_SHARE * run.steps else 1 / PENALTY_STEP
        run.penalty = min(max(run.penalty * step, PENALTY_RANGE[0] * run.speed), PENALTY_RANGE[1] * run.speed)
        run.steps = run.legal_steps = 0


@inline
def _perturb(world: World) -> None:
    run = world.run[0]
    centre = world.lists[FOCUS, below(run, run.focus)] if run.focus else below(run, run.sensors)
    move = uniform(run)
    if move < TRADE_CHANCE:
        rejoin_tours(world, centre)
    elif move < TRADE_CHANCE + REJOIN_CHANCE:
        joint = rejoin_neighbours(world, centre, run.leg)
        centre = joint if joint != UNSERVED and uniform(run) < 0.5 else centre
    if move >= TRADE_CHANCE or uniform(run) < 0.5:
        ruin(world, centre)
        recreate(world)


@kernel
def anneal(world: World, steps: int, hot: float, cold: float, answer: Ints, grades: Sequence[Grade]) -> None:
    """Search on from the world's tours. `answer`, graded by `grades[0]`, is replaced by any better one.

    The temperatures are in typical legs, and `grades[1]` is room to work in.
    """
    run, best, trial = world.run[0], grades[0], grades[1]
    temperature, cooling = hot * run.leg, (cold / hot) ** (1 / max(steps, 1))
    cost, legal, stale = np.inf, False, True
    for _ in range(steps):
        if stale:
            run.target = best.makespan * AMBITION if run.by_makespan and not best.excess else np.inf
            cost, legal, stale = assess(world, trial), not trial.excess, False
        _perturb(world)
        reached = assess(world, trial)
        possible = reached < np.inf and not (run.strict and trial.excess)
        if possible and is_better(trial, best):
            record(world, answer, best)
            stale = True
        accepted = possible and reached < cost - temperature * math.log(uniform(run))
        conclude(world, accepted)
        if accepted:
            cost, legal = reached, not trial.excess
        if not run.strict:
            _adapt_penalty(world, legal)
            stale |= not run.steps
        temperature *= cooling
