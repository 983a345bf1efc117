"""The actions of `BDOAPlus-v1`, and how other kinds of operator become one."""

from collections.abc import Hashable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance
from bdoa.search.improvers.auction import Auction
from bdoa.search.improvers.dive import Dive
from bdoa.search.improvers.plateau import Plateau
from bdoa.search.improvers.plus_v0_workspace import GREEDY_CORE
from bdoa.search.improvers.space import Operator, Space, Task
from bdoa.search.improvers.walk import Walk
from bdoa.search.loops.paper import PaperSearch, Settings
from bdoa.search.repairs.repairer import Hybrid, KernelOperator, Repairer, checked_cover, name_of
from bdoa.search.swarm.population import Covers

_LEAST_CALL = 50.0  # the work of checking and merging what an operator returns


class Improver(Protocol):
    """Works on the incumbent. It is called again and again until its slice is spent.

    An attribute `name` labels it. An attribute `work` is what a call costs, in work units of about
    1 µs. Without one, a call costs the time that it took, and episodes no longer replay exactly.
    """

    def improve(self, instance: Instance, cover: Ints, rng: np.random.Generator) -> ArrayLike:
        """Return the 0-based columns of a cover. Whatever in it is no dearer is taken over."""
        ...


@dataclass(frozen=True)
class Weighting(Operator):
    """The row-weighting walk of `BDOAPlus-v0`, on a core of `width` columns a row and each row's
    best `per_row`. When the core is re-priced, rows keep the share `memory` of their weights."""

    width: float
    per_row: int
    memory: float

    def __post_init__(self) -> None:
        check_range("width", self.width, 0, 1e6)
        check_count("per_row", self.per_row, 1)
        check_range("memory", self.memory, 0, 1)

    def identity(self, space: Space) -> Hashable:
        return Weighting if space.sees_all(self.width) else self

    def begin(self, space: Space) -> Task:
        return _Walking(self, space)


class _Walking(Task):
    def __init__(self, operator: Weighting, space: Space) -> None:
        self._operator = operator
        self._weights: Ints = np.ones(space.whole.n_rows, np.int64)

    def follow(self, space: Space) -> None:
        self._start(space, np.flatnonzero(space.incumbent.chosen))

    def advance(self, space: Space, work: float) -> None:
        operator, costs, chosen = self._operator, space.whole.costs, space.incumbent.chosen
        if self._walk.pricing != space.pricing and not space.sees_all(operator.width):
            self._weights = np.ceil(operator.memory * self._weights).clip(1).astype(np.int64)
            self._start(space, self._walk.columns)
        found, spent = self._walk.run(costs[chosen].sum(), work / space.strain, space.rng)
        space.meter.spent += spent * space.strain + _LEAST_CALL
        if len(found):
            _offer(space, found)

    def _start(self, space: Space, start: Ints) -> None:
        beside = np.concatenate([start, np.flatnonzero(space.incumbent.chosen)])
        core = space.core(self._operator.width, self._operator.per_row, beside)
        space.meter.sweep(core, 8)
        self._walk = Walk(core, start, self._weights, space.pricing)


class Improving(Task):
    """Calls a user's `Improver`."""

    def __init__(self, operator: Improver) -> None:
        self._operator = operator

    def advance(self, space: Space, work: float) -> None:
        instance, cover = space.instance, np.flatnonzero(space.incumbent.chosen)
        started = perf_counter()
        answer = self._operator.improve(instance, cover, space.rng)
        space.meter.spent += _LEAST_CALL + _own_work(self._operator, started, 1)
        _offer(space, checked_cover(instance, self._operator, answer))


class Population(PaperSearch):
    """The paper's loop on the reduced instance, which all repair operators share."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self._space = space
        self._waiting = Covers.empty(0, 0)
        super().__init__(space.instance, settings, space.rng)
        space.meter.sweep(space.whole, 30)

    def _start(self, initial: Ints | None) -> None:
        self.swarm = self._empty_swarm()
        self._pricing = -1
        self.follow()

    def follow(self) -> None:
        incumbent = self._space.incumbent
        if incumbent.cost < self.swarm.best_cost:
            everyone = Covers.of([np.flatnonzero(incumbent.chosen)] * self.settings.population)
            everyone.costs[:] = incumbent.cost
            self.swarm.replace(0, everyone)
            self._waiting = Covers.empty(0, 0)

    def advance(self, operator: Any, work: float, progress: float) -> None:
        """Repair about as many of an iteration's candidates as this work allows."""
        space, swarm = self._space, self.swarm
        if self._pricing != space.pricing * (not space.sees_all(GREEDY_CORE[0])):
            self._pricing = space.pricing * (not space.sees_all(GREEDY_CORE[0]))
            self._repairer = Repairer(self.instance, space.places(*GREEDY_CORE))
            space.meter.sweep(space.whole, 10)
        if not len(self._waiting.sizes):
            swarm.iteration, swarm.progress = swarm.iteration + 1, progress
            self._waiting = self._move()
            space.charge(30_000 + 15 * self._waiting.columns.size)
        built_in = type(operator).repair is KernelOperator.repair
        linear_work = 0.2 * space.whole.n_entries
        count = max(1, int(10 * work / linear_work)) if built_in else 1
        first, started = len(swarm.costs) - len(self._waiting.sizes), perf_counter()
        batch = Covers._make(array[:count] for array in self._waiting)
        self._waiting = Covers._make(array[count:] for array in self._waiting)
        outcome = self._complete(operator, batch, first)
        # The kernel counts the effort of a plain scan, which it avoids on large instances.
        space.meter.spent += _LEAST_CALL + min(outcome.work, linear_work * len(batch.sizes))
        if not built_in:
            space.meter.spent += _own_work(operator, started, outcome.infeasible_share)
        for member in range(first, first + len(batch.sizes)):
            space.offer(swarm.positions[member].view(np.bool_))
        self.follow()


def _offer(space: Space, columns: Ints) -> None:
    mask = np.zeros(len(space.whole.costs), np.bool_)
    mask[columns] = True
    space.offer(mask)


def _own_work(operator: object, started: float, calls: float) -> float:
    if (work := getattr(operator, "work", None)) is None:
        return 1e6 * (perf_counter() - started)
    check_range(f"the work of {name_of(operator)!r}", work, 0)
    return float(work * calls)


PLUS_V1_OPERATORS = (
    Hybrid(),
    Weighting("local-search", width=1, per_row=3, memory=0.2),
    Weighting("wide-search", width=4, per_row=8, memory=1),
    Auction("auction", width=4, per_row=8, increment=0.01, patience=1.5, inflation=2),
    Auction("bold-auction", width=4, per_row=8, increment=0.08, patience=0.1, inflation=0.7),
    Auction("sell-off", width=12, per_row=10, increment=0.01, patience=0.01, inflation=150),
    Dive("rebuild", kept=0.7, pace=0.1, steps=25, noise=0.2),
    Dive("slow-dive", kept=0, pace=0, steps=25, noise=0.01),
    Plateau("plateau"),
)
