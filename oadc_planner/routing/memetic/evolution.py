"""One search: populations of growing size, each seeded by K-means and bred until it stops improving.

Nothing here knows the budget. So the best answer is ready at any time, and the same number of
iterations always gives the same one.
"""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from oadc_planner.compiled import records
from oadc_planner.routing.evaluation import can_serve
from oadc_planner.routing.memetic.anneal import anneal, is_better
from oadc_planner.routing.memetic.breed import breed
from oadc_planner.routing.memetic.construct import complete
from oadc_planner.routing.memetic.crossover import make_graphs
from oadc_planner.routing.memetic.encoding import Encoding
from oadc_planner.routing.memetic.tours import load
from oadc_planner.routing.memetic.world import UNSERVED, Grade, Ints
from oadc_planner.routing.problem import Orders

T = dict(
    hot=0.5,
    cold=0.03,
    steps=30,
    first=3,
    grow=2,
    children=10,
    csteps=30,
    ctemp=0.05,
    hope=2,
    p0=1,
    p1=10,
    pc=5,
    stall=3,
    sgrow=1,
)
T.update(eval(f"dict({os.environ.get('TUNE', '')})"))
CHUNK = 256  # annealing steps between looks at the clock
LARGEST_POPULATION = 100


class Member(NamedTuple):
    answer: Ints
    grades: Sequence[Grade]

    @property
    def grade(self) -> Grade:
        return self.grades[0]

    def beats(self, other: "Member") -> bool:
        return is_better(self.grade, other.grade)


class Evolution:
    """`best` is always legal. `iterations` counts annealing steps, and other work at its worth in them."""

    def __init__(self, encoding: Encoding, seed: Sequence[int], warm_start: Orders | None) -> None:
        self._encoding = encoding
        self._random = np.random.default_rng(seed)
        self._world = encoding.world(int(self._random.integers(1 << 32, 1 << 60)))
        self._run = self._world.run[0]
        self._graphs = make_graphs(encoding.sensors, encoding.tours)
        self.iterations = self.improved_at = 0
        self.best = self._first_answer(warm_start or ())
        self._work = self._evolve()

    def run_until(self, iterations: int) -> None:
        while self.iterations < iterations:
            self.iterations += next(self._work)

    def _first_answer(self, orders: Orders) -> Member:
        """The given orders, cut until they are legal, with every other sensor added that fits."""
        encoding, problem = self._encoding, self._encoding.problem
        self._run.strict = True
        sites = [self._world.site[sensor] for sensor in range(encoding.sensors)]
        urgent = sorted(
            range(len(sites)), key=lambda n: (-sites[n].priority, sites[n].deadline, -sites[n].remoteness)
        )
        member = self._completed(encoding.answer(orders), urgent)
        if member.grade.idle:
            own = maximum_bipartite_matching(csr_matrix(can_serve(problem)), perm_type="column")
            member = self._completed(encoding.answer([[[sensor]] for sensor in own.tolist()]), urgent)
        self._run.leg = max(member.grade.metres / (encoding.sensors - member.grade.unserved + 1), 1e-6)
        return member

    def _completed(self, answer: Ints, sensors: Sequence[int] | Ints, wishes: Ints | None = None) -> Member:
        member = Member(np.empty_like(answer), records(Grade, 2))
        self._run.target = np.inf
        load(self._world, answer)
        wishes = np.full(len(sensors), UNSERVED) if wishes is None else wishes
        complete(self._world, np.asarray(sensors, dtype=np.int64), wishes, *member)
        return member

    def _offer(self, member: Member) -> None:
        if not member.grade.excess and member.beats(self.best):
            grade = {name: getattr(member.grade, name) for name in Grade.__annotations__}
            self.best = Member(member.answer.copy(), records(Grade, 2, **grade))
            self.improved_at = self.iterations

    def _evolve(self) -> Iterator[int]:
        """While sensors are left out, strict rounds alternate with rounds that try to fit them all."""
        size, hopeful = T["first"], True
        self.steps = T["steps"]
        yield from self._polish(0.1)
        while True:
            if hopeful or not self.best.grade.unserved:
                self._run.strict = False
                hopeful = yield from self._round(size)
            if self.best.grade.unserved:
                self._run.strict = True
                yield from self._round(size)
            size = min(int(T["grow"] * size), LARGEST_POPULATION)
            self.steps *= T["sgrow"]

    def _polish(self, hot: float) -> Iterator[int]:
        self._run.strict = bool(self.best.grade.unserved)
        yield from self._anneal(self._completed(self.best.answer, []), hot)

    def _round(self, size: int) -> Iterator[int]:
        """Returns whether all sensors might still be made to fit."""
        population = []
        for _ in range(size):
            population.append(self._seeded())
            yield from self._anneal(population[-1], T["hot"])
            least = min(member.grade.excess for member in population)
            if least * self._run.speed > 0.2 * population[-1].grade.metres and self.best.grade.unserved:
                return False
        elite = self.best
        yield from self._breed(population)
        champion = population[0]
        for member in population:
            champion = member if member.beats(champion) else champion
        if os.environ.get("TRACE"):
            print(size, self.iterations, champion.grade, self.best.grade, self._run.penalty / self._run.speed)
        if self._run.strict or not elite.grade.unserved:
            yield from self._breed([champion, self._completed(elite.answer, [])])
        return True

    def _seeded(self) -> Member:
        """One K-means cluster to a tour, with about as many tours as the best answer has."""
        encoding, random = self._encoding, self._random
        used = int(np.count_nonzero(self.best.answer[encoding.sensors :: 2] < encoding.sensors))
        vehicles = len(encoding.sorties)
        count = used + int(random.random() < 0.3)
        if self._run.by_makespan or self._run.use_all:
            count = max(count, vehicles)
        count = min(max(count, 1), encoding.tours, encoding.sensors)
        centres, _ = kmeans(
            encoding.points, random.choice(encoding.points, count, replace=False), thresh=self._run.leg / 10
        )
        clusters, _ = vq(encoding.points, centres)
        sortie = np.arange(encoding.tours) - np.repeat(encoding.first_tours[:-1], encoding.sorties)
        tours = np.argsort(sortie + random.random(encoding.tours))
        sensors = random.permutation(encoding.sensors)
        wishes = np.concatenate([tours[clusters[sensors]], np.full(encoding.sensors, UNSERVED)])
        self._run.penalty = self._run.speed
        return self._completed(encoding.answer(), np.tile(sensors, 2), wishes)

    def _anneal(self, member: Member, hot: float) -> Iterator[int]:
        chunks = int(-(-self.steps * self._encoding.sensors // CHUNK))
        temperatures = np.geomspace(hot, T["cold"], chunks + 1).tolist()
        pressures = np.geomspace(T["p0"], T["p1"], chunks).tolist()
        for chunk in range(chunks):
            self._run.pressure = pressures[chunk] * self._run.speed
            anneal(self._world, CHUNK, temperatures[chunk], temperatures[chunk + 1], *member)
            self._offer(member)
            yield CHUNK

    def _breed(self, population: list[Member]) -> Iterator[int]:
        stalled = 0
        self._run.pressure = T["pc"] * self._run.speed
        while stalled < T["stall"]:
            stalled += 1
            order = self._random.permutation(len(population)).tolist()
            for one, other in zip(order, order[1:] + order[:1], strict=True):
                mother, father = population[one], population[other]
                before = mother.grade.metres
                work = breed(
                    self._world,
                    self._graphs,
                    father.answer,
                    *mother,
                    T["children"],
                    T["csteps"],
                    T["ctemp"],
                    float(T["hope"]),
                )
                if mother.grade.metres != before:
                    stalled = 0
                    self._offer(mother)
                yield work + 4
