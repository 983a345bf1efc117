"""The paper's iteration, which both loops use: move, binarize, repair, replace.

With DOA and a repair of ours, it is one call of `_iterate`. Else Python calls the same four kernels
in turn, with a user's move or repair in the place of ours.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.closures import Binder, Bound, Closure, caller
from bdoa.search.kernels.jit import bound_kernel, kernel, typed_once
from bdoa.search.kernels.stream import Stream, address_of, renew
from bdoa.search.loops.base import Outcome, Settings
from bdoa.search.repairs.kernel import EFFORT_PER_UNIT, call_repair
from bdoa.search.repairs.protocol import RepairOperator
from bdoa.search.swarm.binarization import binarize
from bdoa.search.swarm.doa import DOA, dream, phase_at
from bdoa.search.swarm.population import Arrays, Covers, Swarm, replace_members

# An iteration takes the closure of a repair, and returns the fields of an `Outcome`.
call_iteration = caller((0.0, 0.0, 0.0), 0)
_DOA_MOVE = DOA.move
Repaired = tuple[Covers, int, float]  # the solutions, how many needed repair, and the work


class BDOA(ABC):
    """A population on one problem. A subclass says how its candidates are repaired.

    No solution has more than `capacity` of the `n_columns`.
    """

    def __init__(
        self, n_columns: int, capacity: int, settings: Settings, rng: np.random.Generator
    ) -> None:
        self._capacity = capacity
        self._settings = settings
        self._rng = rng
        self.swarm = Swarm(settings.population, n_columns, capacity)
        self._closure: Closure | None = None
        doa: Any = settings.metaheuristic
        is_doa = type(doa) is DOA and DOA.move is _DOA_MOVE  # a user may have patched it
        # A narrower number would make Python's arithmetic differ from the kernel's.
        self.is_compiled = is_doa and isinstance(doa.alpha, int | float)

    @abstractmethod
    def start_at_random(self, initial: Ints | None) -> None:
        """Repair a random vector for each individual. The first takes `initial`, if it is given."""

    @abstractmethod
    def kernel_of(self, operator: RepairOperator, ahead: bool = False) -> Closure | None:
        """Return the closure of a repair of ours. `ahead` of its use, no clock is charged."""

    @abstractmethod
    def _repaired(self, operator: RepairOperator, candidates: Covers) -> Repaired: ...

    def iterate(self, operator: RepairOperator) -> Outcome:
        if self.is_compiled and (repair := self.kernel_of(operator)):
            return Outcome(*_run(self.closure().address, repair.address))
        return self.repair(operator, self.move())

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
        """Move and binarize. Return a candidate for each individual, which may be infeasible."""
        swarm, settings = self.swarm, self._settings
        swarm.copy_best()
        columns = settings.binarization.columns(swarm)
        moved = np.ascontiguousarray(settings.metaheuristic.move(swarm, columns, self._rng), float)
        if moved.shape != (expected := (settings.population, len(columns))):
            raise ValueError(f"`move` returned the shape {moved.shape}, not {expected}")
        return settings.binarization.apply(swarm, columns, moved, self._rng)

    def repair(self, operator: RepairOperator, candidates: Covers, first: int = 0) -> Outcome:
        """Repair candidates, which then replace the individuals from `first` on."""
        covers, infeasible, work = self._repaired(operator, candidates)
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
