"""One mating: children by crossover, each improved around its new joints."""

from collections.abc import Sequence

from oadc_planner.compiled import kernel
from oadc_planner.routing.memetic.anneal import anneal, assess, is_better, record
from oadc_planner.routing.memetic.construct import place, trim
from oadc_planner.routing.memetic.crossover import Graphs, cross
from oadc_planner.routing.memetic.tours import conclude, load
from oadc_planner.routing.memetic.world import UNSERVED, Grade, Ints, World

CHILDREN = 10
STEPS = 20
HOT, COLD = 0.05, 0.025
PROMISING = 2.0  # typical legs by which a child may be longer than its mother and still be annealed
CALL_WORK = 4


@kernel
def breed(world: World, graphs: Graphs, father: Ints, mother: Ints, grades: Sequence[Grade]) -> int:
    """Replace the mother, graded by `grades[0]`, by each better child. Returns the work, in steps."""
    run, work = world.run[0], CALL_WORK
    for child in range(CHILDREN):
        differing = cross(world, graphs, mother, father)
        work += 1 + run.sensors // 50
        if child >= differing // 4:  # A cycle has at least four vertices, so there are no more to try.
            break
        load(world, graphs.child)
        if run.strict:
            trim(world)
        for sensor in range(run.sensors if run.unserved and not run.strict else 0):
            place(world, sensor, UNSERVED)
        conclude(world, True)
        assess(world, grades[1])
        if is_better(grades[1], grades[0]):
            record(world, mother, grades[0])
        elif grades[1].metres < grades[0].metres + PROMISING * run.leg:
            anneal(world, STEPS, HOT, COLD, mother, grades)
            work += STEPS
    run.focus = 0
    return work
