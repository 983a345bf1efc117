"""Repair operators on `BDOAPlus-v1`: the paper's iterations, cut into pieces that fit a slice."""

from time import perf_counter

import numpy as np

from bdoa.search.improvers.protocol import WORK_PER_ANSWER, work_of_calls
from bdoa.search.improvers.space import Space
from bdoa.search.loops.base import Settings
from bdoa.search.loops.covering import CoveringBDOA
from bdoa.search.relaxation.pricing import GREEDY_CORE
from bdoa.search.repairs.protocol import RepairOperator
from bdoa.search.repairs.repairer import Repairer, rule_of
from bdoa.search.swarm.population import Covers

# The work of making the population and of laying out a core, in sweeps over the instance.
_SWEEPS_TO_START, _SWEEPS_PER_CORE = 30, 10
_EFFORT_PER_MOVE, _EFFORT_PER_COORDINATE = 30_000, 15
# The kernel counts the effort of a plain scan, which it avoids on large instances. So a repair is
# charged at most this much for each entry, and a call is planned for a tenth of that.
_MOST_WORK_PER_ENTRY, _MOST_OVER_USUAL = 0.2, 10


class Population:
    """One population on the reduced instance, which all repair operators of an episode share."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self._space = space
        self._bdoa = CoveringBDOA(space.instance, settings, space.rng)
        self.swarm = self._bdoa.swarm
        self._waiting = Covers.empty(0, 0)  # the candidates of this iteration that need repair
        self._pricing: int | None = None  # the one from which the repairer has its core
        space.meter.sweep(space.whole, _SWEEPS_TO_START)

    def advance(self, operator: RepairOperator, work: float, progress: float) -> None:
        """Repair about as many of an iteration's candidates as this work allows."""
        space, swarm = self._space, self.swarm
        self._follow_incumbent()
        self._follow_core()
        if not len(self._waiting.sizes):
            swarm.iteration, swarm.progress = swarm.iteration + 1, progress
            self._waiting = self._bdoa.move()
            space.charge(_EFFORT_PER_MOVE + _EFFORT_PER_COORDINATE * self._waiting.columns.size)

        compiled = rule_of(operator) is not None
        most_work = _MOST_WORK_PER_ENTRY * space.whole.n_entries
        count = max(1, int(_MOST_OVER_USUAL * work / most_work)) if compiled else 1
        first, started = len(swarm.costs) - len(self._waiting.sizes), perf_counter()
        batch = Covers._make(array[:count] for array in self._waiting)
        self._waiting = Covers._make(array[count:] for array in self._waiting)
        outcome = self._bdoa.repair(operator, batch, first)
        space.meter.spent += WORK_PER_ANSWER + min(outcome.work, most_work * len(batch.sizes))
        if not compiled:
            space.meter.spent += work_of_calls(operator, started, outcome.infeasible_share)

        for member in range(first, first + len(batch.sizes)):
            space.offer(swarm.positions[member].view(np.bool_))
        self._follow_incumbent()

    def _follow_incumbent(self) -> None:
        incumbent = self._space.incumbent
        if incumbent.cost < self.swarm.best_cost:
            self._bdoa.gather_at(np.flatnonzero(incumbent.chosen), incumbent.cost)
            self._waiting = Covers.empty(0, 0)

    def _follow_core(self) -> None:
        space = self._space
        pricing = 0 if space.sees_all(GREEDY_CORE[0]) else space.pricing
        if self._pricing != pricing:
            self._pricing = pricing
            self._bdoa.repairer = Repairer(space.instance, space.places(*GREEDY_CORE))
            space.meter.sweep(space.whole, _SWEEPS_PER_CORE)
