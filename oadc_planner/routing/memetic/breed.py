"""One mating: children by crossover, each improved around its new joints."""

from collections.abc import Sequence

from oadc_planner.compiled import kernel
from oadc_planner.routing.memetic.anneal import anneal, assess, is_better, record
from oadc_planner.routing.memetic.construct import place, trim
from oadc_planner.routing.memetic.crossover import Graphs, cross
from oadc_planner.routing.memetic.tours import conclude, load
from oadc_planner.routing.memetic.world import Grade, Ints, World


@kernel
def breed(
    world: World,
    graphs: Graphs,
    father: Ints,
    mother: Ints,
    grades: Sequence[Grade],
    children: int,
    steps: int,
    temperature: float,
    hope: float,
) -> int:
    """Replace the mother, graded by `grades[0]`, by each better child. Returns the work, in annealing steps."""
    run, work = world.run[0], 0
    for child in range(children):
        differing = cross(world, graphs, mother, father)
        work += 1 + run.sensors // 50
        if child >= differing // 4:
            break
        load(world, graphs.child)
        if run.strict:
            trim(world)
        for sensor in range(run.sensors if run.unserved and not run.strict else 0):
            place(world, sensor, world.node[sensor].tour)
        conclude(world, run.sensors > 0)
        assess(world, grades[1])
        if is_better(grades[1], grades[0]):
            record(world, mother, grades[0])
        elif grades[1].metres < grades[0].metres + hope * run.leg:
            anneal(world, steps, temperature, temperature / 2, mother, grades)
            work += steps
    run.focus = 0
    return work
