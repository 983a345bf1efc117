"""The loop of `BDOAPlus-v1`: each step gives one operator an equal slice of the budget."""

from collections.abc import Callable, Hashable
from copy import deepcopy
from functools import partial
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Ints, Mask
from bdoa.problem.instance import Instance
from bdoa.search.improvers.auction import Auction
from bdoa.search.improvers.dive import Dive
from bdoa.search.improvers.plateau import Plateau
from bdoa.search.improvers.protocol import ImproverTask, Operator, Runner, is_improver
from bdoa.search.improvers.space import Space, standard_slice
from bdoa.search.improvers.walk import Weighting
from bdoa.search.loops.base import Loop, Outcome, Settings
from bdoa.search.loops.plus_v1_population import Population
from bdoa.search.reductions.presolve import reduce
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part
from bdoa.search.repairs.hybrid import Hybrid
from bdoa.search.repairs.protocol import RepairOperator, is_repair
from bdoa.search.repairs.repairer import prune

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
# No action. Its rounds are the shortest, so it opens a search, and ends one that is short of time.
_ROUGH_AUCTION = Auction("rough", width=2, per_row=5, increment=0.25, patience=1, inflation=2)

DEFAULT_STEPS = 24
WORK_PER_SECOND = 1e6
WORK_PER_CALL = 10_000.0  # at most, so that the clock and `watch` are seen about every 10 ms
_ALLOWED_OVERRUN_SECONDS = 0.1

# The reductions are cut short once they have taken this share of a time limit, and this long.
_REDUCING_TIME_SHARE, _REDUCING_SECONDS = 0.2, 0.5
# The opening takes the easy gains, so that the agent starts where its choice matters. It gets this
# share of a standard slice, and ends at this share of a time limit.
_OPENING_SLICES, _OPENING_TIME_SHARE = 0.75, 0.5

# Pricing gets a share of the work, which is less once the relaxation's gap has settled. Where cores
# hold every column only the bound and the dives gain from it; narrow cores earn it a factor more.
_PRICING_SHARE, _SETTLED_PRICING_SHARE, _NARROW_CORE_FACTOR = 0.03, 0.01, 5
_SETTLED_GAP = 1e-3
_PRICING_PAUSE = 15_000.0  # the least work before the first pricing, and between settled ones

# Episodes on one instance share its reductions.
_REDUCTIONS: WeakKeyDictionary[Instance, Reduction] = WeakKeyDictionary()


def end_of_slice(progress: float, steps: int) -> float:
    """Slices end on a fixed grid, so a step that runs over takes from the next one only."""
    return min(1.0, (round(progress * steps) + 1) / steps)


def _own_stream(rng: np.random.Generator) -> np.random.Generator:
    """A search has a stream of its own, so that its actions do not change the next instance."""
    return np.random.default_rng(rng.integers(2**63))


class PlusV1Search(Loop):
    """Reduces the instance, finds a first cover, and then lets the chosen operators improve it.

    A step is many short calls of its operator, with now and then a new pricing of the columns.

    Attributes:
        space: the reduced instance, its relaxation and the incumbent.
        actions: what runs each operator.
        steps, budget: the number of slices, and the work of all of them.
        watch: if set, it is called after each call, and ends the search by returning True.
    """

    def __init__(
        self, instance: Instance, settings: Settings, rng: np.random.Generator, initial: Ints | None
    ) -> None:
        super().__init__(instance, settings, _own_stream(rng), initial)
        self.watch: Callable[[PlusV1Search], bool] | None = None
        self._stopped = False

        self._reduction, start = self._reduce(initial)
        self.space = Space(self._reduction, start, self.rng, self.clock)

        self._runners: dict[Hashable, Runner] = {}
        self._rough_auction = self._runner_of(_ROUGH_AUCTION)
        self.actions = [self._action_of(operator) for operator in settings.operators]
        self._population: Population | None = None  # made when a repair operator first runs

        self._open()
        self.first_cost = self._best_cost = self._reduction.offset + self.space.incumbent.cost

        self.steps, self.budget = self._plan_budget()
        self._work_at_start = self.space.meter.spent  # the reset is not charged
        self._next_pricing = self._work_at_start + _PRICING_PAUSE

    @staticmethod
    def accepts(operator: object) -> bool:
        return isinstance(operator, Operator) or is_improver(operator) or is_repair(operator)

    def draw_from(self, rng: np.random.Generator) -> None:
        # From a copy, so that a reset that follows starts as it would in a new env.
        self.rng.bit_generator.state = _own_stream(deepcopy(rng)).bit_generator.state

    def step(self, action: int) -> Outcome:
        """Run this operator up to the end of the next slice."""
        if self.finished:
            return Outcome()
        space, work_before = self.space, self.work
        self.iteration += 1
        self.progress = self._share_spent()
        slice_end = end_of_slice(self.progress, self.steps)

        while self.progress < slice_end and not self.finished:
            work = min(WORK_PER_CALL, (slice_end - self.progress) * self.budget)
            if self.is_short_of_time:
                self._rough_auction.run(space, work)
            elif space.meter.spent >= self._next_pricing:
                self._reprice()
            else:
                self._run(self.actions[action], work)

            self.note_incumbent()
            self._stopped = self.watch is not None and self.watch(self)
            self.work = space.meter.spent - self._work_at_start
            self.progress = self._share_spent()
        return Outcome(success_share=space.incumbent.success_share(), work=self.work - work_before)

    def note_incumbent(self) -> None:
        # Exchanges at equal cost can move a sum of real costs in its last digit.
        self._best_cost = min(self._best_cost, self._reduction.offset + self.space.incumbent.cost)

    def under_way(self, action: int) -> float:
        """Return the share done of the attempt that this operator has paused."""
        runner = self.actions[action]
        return runner.under_way if isinstance(runner, Runner) else 0.0

    @property
    def is_short_of_time(self) -> bool:
        """Whether a call of an operator might run well past the time limit."""
        return self.clock.left() < self.space.longest_call - _ALLOWED_OVERRUN_SECONDS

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
        return max(self.best_cost, self._population.swarm.mean_cost + self._reduction.offset)

    @property
    def diversity(self) -> float:
        return 0.0 if self._population is None else self._population.swarm.diversity

    @property
    def finished(self) -> bool:
        return super().finished or self._stopped or self.space.optimal

    def bounds(self) -> dict[str, float | bool]:
        lower_bound = min(self.best_cost, self._reduction.offset + self.space.lower_bound)
        return {"lower_bound": lower_bound, "optimal": self.space.optimal}

    def _reduce(self, initial: Ints | None) -> tuple[Reduction, Mask | None]:
        """Return the reduced instance, and what the initial cover becomes in it."""
        timed = self.settings.time_limit is not None  # then the reductions are part of the time
        if initial is None and not timed and (known := _REDUCTIONS.get(self.instance)):
            return known, None
        chosen = np.zeros(self.instance.n_columns, np.bool_)
        if initial is not None:
            chosen[initial] = True

        def late() -> bool:
            clock = self.clock
            return (
                clock.share_spent() > _REDUCING_TIME_SHARE and clock.elapsed() > _REDUCING_SECONDS
            )

        reduction, chosen = reduce(Reduction.none(Part.whole(self.instance)), chosen, late)
        if not timed:
            _REDUCTIONS[self.instance] = reduction
        return reduction, None if initial is None else chosen

    def _action_of(self, operator: object) -> Runner | RepairOperator:
        if isinstance(operator, Operator):
            return self._runner_of(operator)
        if is_improver(operator):
            return Runner(partial(ImproverTask, operator))
        return cast(RepairOperator, operator)

    def _runner_of(self, operator: Operator) -> Runner:
        return self._runners.setdefault(operator.identity(self.space), Runner(operator.begin))

    def _open(self) -> None:
        """Improve the greedy cover roughly."""
        space, meter = self.space, self.space.meter
        end = meter.spent + _OPENING_SLICES * standard_slice(space.whole.n_entries)
        while meter.spent < end and not space.optimal:
            if self.clock.share_spent() >= _OPENING_TIME_SHARE:
                break
            self._rough_auction.run(space, min(WORK_PER_CALL, end - meter.spent))
        space.incumbent.success_share()  # so that the first step's share counts its own offers

    def _plan_budget(self) -> tuple[int, float]:
        settings = self.settings
        if settings.time_limit is not None:
            return DEFAULT_STEPS, WORK_PER_SECOND * settings.time_limit
        steps = settings.iterations or DEFAULT_STEPS
        budget = settings.budget or steps * standard_slice(self.space.whole.n_entries)
        return steps, budget * settings.budget_spread ** self.rng.uniform(-1, 1)

    def _run(self, action: Runner | RepairOperator, work: float) -> None:
        if isinstance(action, Runner):
            action.run(self.space, work)
        else:
            self._population = self._population or Population(self.space, self.settings)
            self._population.advance(action, work, self.progress)

    def _reprice(self) -> None:
        """Improve the bound, draw new cores, and plan when to do so again."""
        space, before = self.space, self.space.meter.spent
        space.reprice()
        work, settled = space.meter.spent - before, space.relaxation.gap < _SETTLED_GAP
        share = _SETTLED_PRICING_SHARE if settled else _PRICING_SHARE
        if space.has_narrow_cores:
            share *= _NARROW_CORE_FACTOR
        self._next_pricing = space.meter.spent + max(work / share, _PRICING_PAUSE if settled else 0)

    def _share_spent(self) -> float:
        if self.settings.time_limit is not None:
            return self.clock.share_spent()
        return min(1.0, self.work / self.budget)
