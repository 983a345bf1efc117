"""BDOA on set covering: only candidates that are no covers get repaired, and all get pruned."""

from typing import Any

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Closure
from bdoa.search.kernels.jit import kernel, typed_once
from bdoa.search.kernels.stream import Stream, address_of, next_uint32, renew
from bdoa.search.loops.base import Settings
from bdoa.search.loops.iteration import BDOA, Repaired
from bdoa.search.repairs.kernel import call_repair
from bdoa.search.repairs.protocol import RepairOperator, checked_cover, is_cover
from bdoa.search.repairs.repairer import Repairer, fixed_rule_of, lending, rule_of
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.swarm.population import Covers


class CoveringBDOA(BDOA):
    """A loop may put in a `repairer` that sees a core only."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        rng: np.random.Generator,
        clock: Clock | None = None,
    ) -> None:
        n_rows, n_columns = instance.n_rows, instance.n_columns
        capacity = min(n_rows, n_columns) if settings.prune else n_columns
        super().__init__(instance, capacity, settings, rng)
        self._instance = instance
        self.repairer = Repairer(instance, clock=clock)

    def start_at_random(self, initial: Ints | None) -> None:
        vector = Covers.empty(1, self._instance.n_columns)
        covers = Covers.empty(self._settings.population, self._capacity)
        given = Covers.empty(0, 0) if initial is None else Covers.of([initial])
        draws = (address_of(self._rng), np.zeros(1, np.uint64))
        greedy = self.repairer.closure(Rule())
        _start(greedy.address, self._settings.prune, given, vector, covers, *draws)
        self.swarm.replace(0, covers)

    def _kernel_of(self, operator: Any, ahead: bool = False) -> Closure | None:
        rule = fixed_rule_of(operator)
        return None if rule is None else self.repairer.closure(rule, ahead)

    def _repaired(self, operator: RepairOperator | None, candidates: Covers) -> Repaired:
        if (rule := rule_of(operator)) is not None:
            return self.repairer.run(rule, candidates, self._settings.prune, self._rng)
        with lending(self.repairer.memory):
            completed, infeasible = self._repair_in_python(operator, candidates)
        covers, _, work = self.repairer.run(Rule(), completed, self._settings.prune, self._rng)
        return covers, infeasible, work  # that kernel only pruned

    def _repair_in_python(
        self, operator: RepairOperator | None, candidates: Covers
    ) -> tuple[Covers, int]:
        lists, infeasible = [], 0
        for member in range(len(candidates.sizes)):
            columns = np.sort(candidates.member(member))
            if not is_cover(self._instance, columns):
                infeasible += 1
                if operator is None:
                    columns = self.swarm.covers.member(member)
                else:
                    repaired = operator.repair(self._instance, columns, self._rng)
                    columns = checked_cover(self._instance, operator, repaired)
            lists.append(columns)
        return Covers.of(lists), infeasible


@typed_once
@kernel
def _start(
    repair: int,
    prune: bool,
    given: Covers,
    vector: Covers,
    covers: Covers,
    generator: int,
    stream: Stream,
) -> None:
    """The bits are those of `Generator.integers(2, dtype=bool)`: 32 to a draw, the lowest first."""
    for member in range(len(covers.sizes)):
        size = bits = 0
        for column in range(vector.columns.shape[1]):
            bits = bits >> 1 if column % 32 else next_uint32(generator)
            vector.columns[0, np.uintp(size)] = column
            size += bits & 1
        vector.sizes[0] = size
        cover = Covers(covers.columns[member:], covers.sizes[member:], covers.costs[member:])
        partial = given if member < len(given.sizes) else vector
        call_repair(repair, prune, partial, cover, renew(stream, generator))
