"""The loop of `BDOAPlus-v0`: the paper's loop on a presolved instance, ended by work."""

import numpy as np

from bdoa.arrays import Ints
from bdoa.search.improvers.plus_v0_operators import CoreOperator
from bdoa.search.improvers.plus_v0_workspace import GREEDY_CORE, Workspace
from bdoa.search.kernels.layout import sizes_of
from bdoa.search.loops.paper import Outcome, PaperSearch
from bdoa.search.reductions.plus_v0_presolve import presolve
from bdoa.search.relaxation.greedy import complete
from bdoa.search.repairs.repairer import Repairer, prune
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.swarm.population import Covers

DEFAULT_STEPS = 100
_STEP_OVERHEAD = 30.0
_MOVE_WORK = 60.0
_REPRICING_SHARE = 0.05
_STEPS_PER_PRICING = 15


class PlusV0Search(PaperSearch):
    """`instance` and `swarm` are those of the presolved instance; the properties map back."""

    @staticmethod
    def accepts(operator: object) -> bool:
        return isinstance(operator, CoreOperator) or PaperSearch.accepts(operator)

    @property
    def best_cost(self) -> float:
        return self.swarm.best_cost + self._presolved.fixed_cost

    @property
    def mean_cost(self) -> float:
        return self.swarm.mean_cost + self._presolved.fixed_cost

    @property
    def best_columns(self) -> Ints:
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
        self.swarm = self._empty_swarm()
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
            outcome = super()._apply(operator)
            meter.spent += outcome.work + _MOVE_WORK
            leader = int(self.swarm.costs.argmin())
            space.consider(self.swarm.covers.member(leader), float(self.swarm.costs[leader]))
        if meter.spent >= self._next_pricing:
            start = meter.spent
            space.reprice()
            self._plan_pricing(meter.spent - start)
        return outcome._replace(work=meter.spent - before)

    def _repair(self, rule: Rule, partial: Covers) -> tuple[Covers, int, float]:
        """Repair within the present core."""
        space = self.space
        if not self._rules_on_core:
            self._repairer = Repairer(self.instance, space.places(*GREEDY_CORE))
        if rule not in self._rules_on_core:
            self._rules_on_core.add(rule)
            space.meter.shortlist(sizes_of(space.whole.rows_of, space.places(*GREEDY_CORE)))
        return super()._repair(rule, partial)

    def _plan_pricing(self, pricing_work: float) -> None:
        space = self.space
        self._rules_on_core: set[Rule] = set()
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
            everyone = Covers.of([columns] * self.settings.population)
            everyone.costs[:] = cost
            self.swarm.replace(0, everyone)
        return successes
