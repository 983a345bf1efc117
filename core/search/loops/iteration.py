"""The paper's iteration, which all three loops use: move, binarize, repair, replace."""

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance, InstanceError
from bdoa.search.kernels.clock import Clock
from bdoa.search.loops.base import Outcome, Settings
from bdoa.search.repairs.protocol import RepairOperator, checked_cover
from bdoa.search.repairs.repairer import Repairer, lending, rule_of
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.repairs.weights import GuidedRule
from bdoa.search.swarm.population import Covers, Swarm


class BDOA:
    """A population on one instance. A loop may put in a `repairer` that sees a core only."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        rng: np.random.Generator,
        clock: Clock | None = None,
    ) -> None:
        self._instance = instance
        self._settings = settings
        self._rng = rng
        n_rows, n_columns = instance.n_rows, instance.n_columns
        capacity = min(n_rows, n_columns) if settings.prune else n_columns
        self.swarm = Swarm(settings.population, n_columns, capacity)
        self.repairer = Repairer(instance, clock=clock)

    def start_at_random(self, initial: Ints | None) -> None:
        """Repair a random vector for each individual. The first takes `initial`, if it is given."""
        for member in range(self._settings.population):
            bits = self._rng.integers(2, size=self._instance.n_columns, dtype=np.bool_)
            columns = initial if member == 0 and initial is not None else np.flatnonzero(bits)
            self.swarm.replace(member, self._run_kernel(Rule(), Covers.of([columns]))[0])

    def gather_at(self, columns: Ints, cost: float) -> None:
        """Give every individual this cover."""
        everyone = Covers.of([columns] * self._settings.population)
        everyone.costs[:] = cost
        self.swarm.replace(0, everyone)

    def move(self) -> Covers:
        """Move and binarize. Return a candidate for each individual, which need not be a cover."""
        swarm, settings = self.swarm, self._settings
        columns = settings.binarization.columns(swarm)
        moved = np.ascontiguousarray(settings.metaheuristic.move(swarm, columns, self._rng), float)
        if moved.shape != (expected := (settings.population, len(columns))):
            raise ValueError(f"`move` returned the shape {moved.shape}, not {expected}")
        return settings.binarization.apply(swarm, columns, moved, self._rng)

    def repair(self, operator: RepairOperator, candidates: Covers, first: int = 0) -> Outcome:
        """Repair and prune candidates, which replace the individuals from `first` on."""
        if (rule := rule_of(operator)) is not None:
            covers, infeasible, work = self._run_kernel(rule, candidates)
        else:
            with lending(self.repairer.memory):
                completed, infeasible = self._repair_in_python(operator, candidates)
            covers, _, work = self._run_kernel(Rule(), completed)  # only prunes
        improved, count = self.swarm.replace(first, covers), len(candidates.sizes)
        return Outcome(infeasible / count, improved / count, work)

    def _run_kernel(self, rule: Rule | GuidedRule, candidates: Covers) -> tuple[Covers, int, float]:
        return self.repairer.run(rule, candidates, self._settings.prune, self._rng)

    def _repair_in_python(self, operator: RepairOperator, candidates: Covers) -> tuple[Covers, int]:
        lists, infeasible = [], 0
        for member in range(len(candidates.sizes)):
            columns = np.sort(candidates.member(member))
            try:
                self._instance.verify(columns)
            except InstanceError:
                infeasible += 1
                repaired = operator.repair(self._instance, columns, self._rng)
                columns = checked_cover(self._instance, operator, repaired)
            lists.append(columns)
        return Covers.of(lists), infeasible
