"""How to plan, as opposed to what."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from oadc_planner.geometry.detours import METHODS
from oadc_planner.model import limits
from oadc_planner.routing.problem import Solver
from oadc_planner.routing.registry import SOLVERS

MAX_JOBS = 256
MAX_SEED = 2**32 - 1


@dataclass(frozen=True)
class PlanOptions:
    """`solver` is a name or a function of your own, and `parameters` are that solver's settings.

    `time_limit` bounds the search alone. With `iterations` and no time limit, a seed gives the
    same routes on every run.
    """

    solver: str | Solver = "memetic"
    detours: str = "vraoa"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    jobs: int = 1
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not callable(self.solver):
            limits.one_of("solver", self.solver, SOLVERS)
        limits.one_of("detours", self.detours, METHODS)
        if self.time_limit is not None:
            limits.number("the time limit", self.time_limit, 0, limits.MAX_TIME)
        if self.iterations is not None:
            limits.whole("iterations", self.iterations, 0, 2**62)
        limits.whole("seed", self.seed, 0, MAX_SEED)
        limits.whole("jobs", self.jobs, 1, MAX_JOBS)
