"""The loop of `BDOAPlus-v1`: each step gives one operator an equal slice of the budget."""

import math
from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.search.improvers.auction import Auction
from bdoa.search.improvers.space import Operator, Space, Task, standard_slice
from bdoa.search.kernels.layout import Lists
from bdoa.search.loops.paper import BaseSearch, Outcome
from bdoa.search.loops.plus_v1_population import Improving, Population
from bdoa.search.reductions.presolve import Reduction, reduce
from bdoa.search.relaxation.part import Mask, Part
from bdoa.search.repairs.repairer import prune

STEPS = 24
_LONGEST_CALL = 10_000.0  # work between two looks at the clock
_LEAST_PAUSE = 15_000.0
_GRACE = 0.1  # seconds by which a call may overrun a time limit
# Opens a search, and ends one whose time limit is too near for longer calls than its own.
_ROUGH = Auction("rough", width=2, per_row=5, increment=0.25, patience=1, inflation=2)
# Stands in for an instance that the reductions solved.
_NOTHING = Part(
    np.ones(1), Lists(np.arange(2, dtype=np.uint32), np.zeros(1, np.uint32)), np.arange(1), 1
)

_REDUCTIONS: WeakKeyDictionary[Instance, Reduction] = WeakKeyDictionary()


class PlusV1Search(BaseSearch):
    """`watch`, if set, is called every few milliseconds, and ends the search by returning True."""

    watch: Callable[["PlusV1Search"], bool] | None = None
    steps: int
    budget: float
    _best_cost: float
    _identities: list[Hashable]
    _origin: float
    _next_pricing: float

    @staticmethod
    def accepts(operator: object) -> bool:
        improves = hasattr(operator, "improve") and not isinstance(operator, type)
        return improves or isinstance(operator, Operator) or BaseSearch.accepts(operator)

    @property
    def best_cost(self) -> float:
        return self._best_cost

    @property
    def best_columns(self) -> Ints:
        reduction, instance = self._reduction, self.instance
        chosen = self.space.incumbent.chosen[: len(reduction.part.costs)]
        cover = reduction.lift(chosen, instance.n_columns)
        # Free columns are fixed whether or not they turn out to be needed.
        return cover if instance.costs[cover].all() else prune(instance, cover)

    @property
    def mean_cost(self) -> float:
        if self._population is None:
            return self.best_cost
        return max(self.best_cost, self._population.mean_cost + self._offset)

    @property
    def diversity(self) -> float:
        return 0.0 if self._population is None else self._population.diversity

    @property
    def lower_bound(self) -> float:
        return min(self.best_cost, self._offset + self.space.lower_bound)

    @property
    def finished(self) -> bool:
        return super().finished or self._stopped or self.space.optimal

    def bounds(self) -> dict[str, float | bool]:
        return {"lower_bound": self.lower_bound, "optimal": self.space.optimal}

    def under_way(self, action: int) -> float:
        """Return the share done of the attempt that this operator has paused."""
        task = self._tasks.get(self._identities[action])
        return task.under_way if task else 0.0

    def step(self, action: int) -> Outcome:
        """Run this operator up to the end of the next slice."""
        if self.finished:
            return Outcome()
        self.iteration += 1
        meter, before = self.space.meter, self.work
        self.progress = self._share_spent()
        # Slices end on a fixed grid, so that one overrun shortens the next slice and no other.
        end = min(1.0, (round(self.progress * self.steps) + 1) / self.steps)
        while self.progress < end and not self.finished:
            work = min(_LONGEST_CALL, (end - self.progress) * self.budget)
            if self.clock.left() < self.space.longest_call - _GRACE:
                self._advance(_ROUGH, _ROUGH, work)
            elif meter.spent >= self._next_pricing:
                self._reprice()
            else:
                self._advance(self.settings.operators[action], self._identities[action], work)
            self.note_incumbent()
            self._stopped = bool(self.watch and self.watch(self))
            self.work = meter.spent - self._origin
            self.progress = self._share_spent()
        return Outcome(success_share=self.space.incumbent.success_share(), work=self.work - before)

    def note_incumbent(self) -> None:
        # Exchanges at equal cost can move a sum of real costs in its last digit.
        self._best_cost = min(self._best_cost, self._offset + self.space.incumbent.cost)

    def _share_spent(self) -> float:
        if self.settings.time_limit is not None:
            return self.clock.share_spent()
        return min(1.0, self.work / self.budget)

    def _start(self, initial: Ints | None) -> None:
        settings = self.settings
        # A stream of its own, so that the actions do not change which instance comes next.
        self.rng = np.random.default_rng(self.rng.integers(2**63))
        self._reduction, start = self._reduce(initial)
        solved = not self._reduction.part.n_rows
        part = _NOTHING if solved else self._reduction.part
        space = self.space = Space(part, None if solved else start, self.rng, self.clock)
        if solved:
            space.incumbent.tally[:] = 0
        self._tasks: dict[Hashable, Task] = {}
        self._cost_seen: dict[Hashable, float] = {}
        self._open()
        self._offset, self._best_cost = self._reduction.offset, math.inf
        self.note_incumbent()
        if settings.time_limit is None:
            self.steps = settings.iterations or STEPS
            self.budget = settings.budget or self.steps * standard_slice(part.n_entries)
            self.budget *= settings.budget_spread ** self.rng.uniform(-1, 1)
        else:
            self.steps, self.budget = STEPS, 1e6 * settings.time_limit
        self._origin = space.meter.spent
        self._next_pricing = self._origin + _LEAST_PAUSE
        self._stopped = False
        self._population: Population | None = None
        self._identities = [
            each.identity(space) if isinstance(each, Operator) else place
            for place, each in enumerate(settings.operators)
        ]

    def _open(self) -> None:
        """Improve the greedy cover roughly, so that the agent starts where its choice matters."""
        space = self.space
        end = space.meter.spent + 0.75 * standard_slice(space.whole.n_entries)
        while space.meter.spent < end and not space.optimal and self.clock.share_spent() < 0.5:
            self._advance(_ROUGH, _ROUGH, min(_LONGEST_CALL, end - space.meter.spent))
        space.incumbent.success_share()

    def _reduce(self, initial: Ints | None) -> tuple[Reduction, Mask | None]:
        timed = self.settings.time_limit is not None  # then the reductions are part of the time
        if initial is None and not timed and (known := _REDUCTIONS.get(self.instance)):
            return known, None
        chosen = np.zeros(self.instance.n_columns, np.bool_)
        chosen[initial if initial is not None else []] = True

        def late() -> bool:
            return self.clock.share_spent() > 0.2 and self.clock.elapsed() > 0.5

        reduction, chosen = reduce(Reduction.none(Part.whole(self.instance)), chosen, late)
        if not timed:
            _REDUCTIONS[self.instance] = reduction
        return reduction, None if initial is None else chosen

    def _advance(self, operator: Any, identity: Hashable, work: float) -> None:
        space = self.space
        if not isinstance(operator, Operator) and not hasattr(operator, "improve"):
            self._population = self._population or Population(space, self.settings)
            self._population.follow()
            self._population.advance(operator, work, self.progress)
            return
        if identity not in self._tasks:
            built_in = isinstance(operator, Operator)
            self._tasks[identity] = operator.begin(space) if built_in else Improving(operator)
        elif space.incumbent.cost < self._cost_seen.get(identity, math.inf):
            self._tasks[identity].follow(space)
            self._cost_seen[identity] = space.incumbent.cost
        else:
            self._tasks[identity].advance(space, work)
            self._cost_seen[identity] = space.incumbent.cost

    def _reprice(self) -> None:
        """Improve the bound and draw new cores, in a small share of the work."""
        space, start = self.space, self.space.meter.spent
        space.reprice()
        work, settled = space.meter.spent - start, space.relaxation.gap < 1e-3
        # Where every core holds all columns, only the bound and the dives gain from it.
        share = (0.01 if settled else 0.03) * (1 if space.sees_all(1.5) else 5)
        self._next_pricing = space.meter.spent + max(work / share, _LEAST_PAUSE * settled)
