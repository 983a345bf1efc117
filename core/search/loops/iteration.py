"""The paper's iteration, which both loops use: move, binarize, repair, replace.

With DOA and a repair of ours, it is one call of `_iterate`. Else Python calls the same four kernels
in turn, with a user's move or repair in the place of ours.
"""

from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Binder, Bound, Closure, caller
from bdoa.search.kernels.jit import bound_kernel, kernel, typed_once
from bdoa.search.kernels.stream import Stream, address_of, next_uint32, renew
from bdoa.search.loops.base import Outcome, Settings
from bdoa.search.repairs.kernel import EFFORT_PER_UNIT, call_repair
from bdoa.search.repairs.protocol import RepairOperator, checked_cover, is_cover
from bdoa.search.repairs.repairer import Repairer, lending, rule_of
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.repairs.weights import GuidedRule
from bdoa.search.swarm.binarization import binarize
from bdoa.search.swarm.doa import DOA, dream, phase_at
from bdoa.search.swarm.population import Arrays, Covers, Swarm, replace_members

# An iteration takes the closure of a repair, and returns the fields of an `Outcome`.
call_iteration = caller((0.0, 0.0, 0.0), 0)
_DOA_MOVE = DOA.move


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
        capacity = self._capacity = min(n_rows, n_columns) if settings.prune else n_columns
        self.swarm = Swarm(settings.population, n_columns, capacity)
        self.repairer = Repairer(instance, clock=clock)
        self._closure: Closure | None = None
        doa: Any = settings.metaheuristic
        is_doa = type(doa) is DOA and DOA.move is _DOA_MOVE  # a user may have patched it
        # A narrower number would make Python's arithmetic differ from the kernel's.
        self.is_compiled = is_doa and isinstance(doa.alpha, int | float)

    def start_at_random(self, initial: Ints | None) -> None:
        """Repair a random vector for each individual. The first takes `initial`, if it is given."""
        vector = Covers.empty(1, self._instance.n_columns)
        covers = Covers.empty(self._settings.population, self._capacity)
        given = Covers.empty(0, 0) if initial is None else Covers.of([initial])
        draws = (address_of(self._rng), np.zeros(1, np.uint64))
        greedy = self.repairer.closure(Rule())
        _start(greedy.address, self._settings.prune, given, vector, covers, *draws)
        self.swarm.replace(0, covers)

    def iterate(self, operator: RepairOperator) -> Outcome:
        if not self.is_compiled or (rule := rule_of(operator)) is None:
            return self.repair(operator, self.move())
        return Outcome(*_run(self.closure().address, self.repairer.closure(rule).address))

    def closure(self) -> Closure:
        """Return the iteration, bound for `call_iteration`. It must be `is_compiled`."""
        self._closure = self._closure or self._bind()
        return self._closure

    def draw_from(self, rng: np.random.Generator) -> None:
        """Take another generator. The closure is bound to its address, and so is bound anew."""
        self._closure, self._rng = None, rng

    def gather_at(self, columns: Ints, cost: float) -> None:
        """Give every individual this cover."""
        everyone = Covers.of([columns] * self._settings.population)
        everyone.costs[:] = cost
        self.swarm.replace(0, everyone)

    def move(self) -> Covers:
        """Move and binarize. Return a candidate for each individual, which need not be a cover."""
        swarm, settings = self.swarm, self._settings
        swarm.copy_best()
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

    def _bind(self) -> Closure:
        settings, swarm = self._settings, self.swarm.arrays
        doa: Any = settings.metaheuristic
        transfer, flips = settings.binarization.scheme
        elitist = settings.binarization.rule == "ELIT"
        columns = swarm.best_columns if elitist else np.arange(len(swarm.best))
        numbers = (transfer, int(flips), int(elitist), int(settings.prune), address_of(self._rng))
        return _ITERATION(
            swarm,
            _Constants(float(doa.alpha), float(doa.u), *numbers),
            columns,
            np.empty((settings.population, len(columns))),
            Covers.empty(settings.population, len(columns)),
            Covers.empty(settings.population, self._capacity),
            np.zeros(1, np.uint64),
        )

    def _run_kernel(self, rule: Rule | GuidedRule, candidates: Covers) -> tuple[Covers, int, float]:
        return self.repairer.run(rule, candidates, self._settings.prune, self._rng)

    def _repair_in_python(self, operator: RepairOperator, candidates: Covers) -> tuple[Covers, int]:
        lists, infeasible = [], 0
        for member in range(len(candidates.sizes)):
            columns = np.sort(candidates.member(member))
            if not is_cover(self._instance, columns):
                infeasible += 1
                repaired = operator.repair(self._instance, columns, self._rng)
                columns = checked_cover(self._instance, operator, repaired)
            lists.append(columns)
        return Covers.of(lists), infeasible


class _Constants(NamedTuple):
    alpha: float
    u: float
    transfer: int
    flips: int
    elitist: int
    prune: int
    generator: int


@bound_kernel
def _iterate(
    bound: Bound[tuple[Arrays, _Constants, Ints, Floats, Covers, Covers, Stream]], repair: int
) -> tuple[float, float, float]:
    swarm, constants, columns, moved, candidates, covers, stream = bound[0]
    status, generator = swarm.status[0], constants.generator
    columns = columns[: status.best_size if constants.elitist else len(columns)]
    phase = phase_at(status.progress, constants.alpha, constants.u)
    dream(
        swarm.positions, swarm.memory, swarm.best, phase, columns, moved, renew(stream, generator)
    )
    scheme = (constants.transfer, constants.flips != 0)
    binarize(swarm.positions, columns, moved, scheme, candidates, renew(stream, generator))
    prune = constants.prune != 0
    infeasible, effort = call_repair(repair, prune, candidates, covers, renew(stream, generator))
    first: Any = np.int64(0)  # a plain 0 would compile the kernel again, for that literal
    improved = replace_members(swarm, covers, first)
    return infeasible / len(moved), improved / len(moved), effort / EFFORT_PER_UNIT


_ITERATION = Binder(_iterate, call_iteration)


@typed_once
@kernel
def _run(iteration: int, repair: int) -> Any:
    return call_iteration(iteration, repair)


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
