"""The loop of `BDOAPlus-v0`: the paper's loop on a presolved instance, ended by work."""

from typing import cast

import numpy as np

from bdoa.arrays import Ints
from bdoa.search.improvers.plus_v0_operators import (
    CoreOperator,
    Lagrangian,
    LocalSearch,
    Rebuild,
    Restart,
)
from bdoa.search.improvers.plus_v0_workspace import Workspace
from bdoa.search.kernels.layout import sizes_of
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.iteration import BDOA
from bdoa.search.loops.paper import PAPER_OPERATORS, PaperSearch
from bdoa.search.reductions.plus_v0_presolve import presolve
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.pricing import GREEDY_CORE
from bdoa.search.repairs.protocol import RepairOperator, is_repair
from bdoa.search.repairs.repairer import Repairer, prune, rule_of
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.swarm.population import Covers

PLUS_V0_OPERATORS = (
    *PAPER_OPERATORS,
    Lagrangian("lagrangian"),
    LocalSearch("local-search", width=1, per_row=3, memory=0.2),
    LocalSearch("wide-search", width=4, per_row=8, memory=1),
    Rebuild("rebuild"),
    Restart("restart"),
)

DEFAULT_STEPS = 100  # the default budget, in standard steps
_STEP_OVERHEAD, _MOVE_WORK = 30.0, 60.0  # the work of a step's Python, and of moving the swarm
# Cores are drawn again after so many standard steps, or later if that takes more than this share.
_STEPS_PER_PRICING, _REPRICING_SHARE = 15, 0.05


class PlusV0Search(PaperSearch):
    """`instance` and `swarm` are those of the presolved instance; the properties map back."""

    @staticmethod
    def accepts(operator: object) -> bool:
        return isinstance(operator, CoreOperator) or is_repair(operator)

    @property
    def best_cost(self) -> float:
        return self.swarm.best_cost + self._presolved.fixed_cost

    @property
    def mean_cost(self) -> float:
        return self.swarm.mean_cost + self._presolved.fixed_cost

    @property
    def best_columns(self) -> Ints:
        self.swarm.copy_best()
        chosen = self._presolved.columns[self.swarm.best_columns]
        cover = np.sort(np.concatenate([self._presolved.fixed, chosen]))
        # Presolve fixes free columns whether or not they turn out to be needed.
        has_free = not self._original.costs[cover].all()
        return prune(self._original, cover) if has_free and self.settings.prune else cover

    @property
    def optimal(self) -> bool:
        return self.space.proves(self.swarm.best_cost)

    @property
    def lower_bound(self) -> float:
        return min(self.space.lower_bound + self._presolved.fixed_cost, self.best_cost)

    @property
    def finished(self) -> bool:
        return super().finished or self.optimal

    def bounds(self) -> dict[str, float | bool]:
        return {"lower_bound": self.lower_bound, "optimal": self.optimal}

    def _share_of_budget(self) -> float:
        settings = self.settings
        by_iterations = 0.0 if settings.iterations is None else super()._share_of_budget()
        if settings.budget is None and settings.iterations is not None:
            return by_iterations
        budget = settings.budget or DEFAULT_STEPS * self.space.standard_step
        return max(by_iterations, self.work / budget)

    def _start(self, initial: Ints | None) -> None:
        given = np.zeros(0, np.int64) if initial is None else initial
        self._presolved = presolve(self.instance, protected=given)
        self._original, self.instance = self.instance, self._presolved.instance
        space = self.space = Workspace(self.instance, self.rng, self.clock)
        space.converge()
        self._plan_pricing(0.0)
        # Pruning adds no column, so the least that covers the rows will do for its candidates.
        self._pruner = Repairer(self.instance, space.places(0, 1))
        self.bdoa = BDOA(self.instance, self.settings, self.rng)
        self.swarm = self.bdoa.swarm
        everything = np.ones(self.instance.n_rows, np.bool_)
        core = space.core(*GREEDY_CORE, given[:0])
        covers = [complete(core, space.relaxation.multipliers, everything, space.meter)]
        if initial is not None:
            covers.insert(0, np.flatnonzero(np.isin(self._presolved.columns, initial)))
        self._accept(covers)

    def _apply(self, operator: object) -> Outcome:
        space, meter = self.space, self.space.meter
        before = meter.spent
        meter.spent += _STEP_OVERHEAD
        if isinstance(operator, CoreOperator):
            outcome = Outcome(success_share=self._accept(operator.propose(space)))
        else:
            self._prepare_core(cast(RepairOperator, operator))
            outcome = super()._apply(operator)
            meter.spent += outcome.work + _MOVE_WORK
            leader = int(self.swarm.costs.argmin())
            space.consider(self.swarm.covers.member(leader), float(self.swarm.costs[leader]))
        if meter.spent >= self._next_pricing:
            start = meter.spent
            space.reprice()
            self._plan_pricing(meter.spent - start)
        return outcome._replace(work=meter.spent - before)

    def _prepare_core(self, operator: RepairOperator) -> None:
        """Let repair see the present core only, and charge for laying it out for this operator."""
        space, rule = self.space, rule_of(operator) or Rule()
        if not self._rules_on_core:
            self.bdoa.repairer = Repairer(self.instance, space.places(*GREEDY_CORE))
        if rule not in self._rules_on_core:
            self._rules_on_core.add(rule)
            space.meter.shortlist(sizes_of(space.whole.rows_of, space.places(*GREEDY_CORE)))

    def _plan_pricing(self, pricing_work: float) -> None:
        space = self.space
        self._rules_on_core: set[object] = set()
        pause = max(pricing_work / _REPRICING_SHARE, _STEPS_PER_PRICING * space.standard_step)
        self._next_pricing = space.meter.spent + pause

    def _accept(self, proposed: list[Ints]) -> float:
        """Prune covers and keep the best. Return the share that cost at most the incumbent."""
        if not proposed:
            return 0.0
        space = self.space
        covers, _, work = self._pruner.run(
            Rule(), Covers.of(proposed), self.settings.prune, self.rng
        )
        space.meter.spent += work + _STEP_OVERHEAD
        successes = float(np.mean(covers.costs <= space.incumbent_cost))
        leader = int(covers.costs.argmin())
        columns, cost = covers.member(leader), float(covers.costs[leader])
        space.consider(columns, cost)
        if cost < self.swarm.best_cost:
            self.bdoa.gather_at(columns, cost)
        return successes
