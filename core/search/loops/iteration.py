"""The paper's iteration, which both loops use: move, binarize, repair, replace.

With DOA, and a transfer function and a repair of ours, it is one call of `_iterate`. Else Python
calls the same four kernels in turn, with a user's part in the place of ours.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.protocol import Problem
from bdoa.search.kernels.closures import Binder, Bound, Closure, caller
from bdoa.search.kernels.jit import bound_kernel, kernel, typed_once
from bdoa.search.kernels.stream import Stream, address_of, renew
from bdoa.search.loops.base import Outcome, Settings
from bdoa.search.repairs.kernel import EFFORT_PER_UNIT, call_repair
from bdoa.search.repairs.protocol import RepairOperator
from bdoa.search.swarm.binarization import ELITIST, Binarization, binarize
from bdoa.search.swarm.doa import DOA, dream, phase_at
from bdoa.search.swarm.population import Arrays, Covers, Swarm, replace_members

# An iteration takes a repair's closure and the action's number, and returns an `Outcome`'s fields.
call_iteration = caller((0.0, 0.0, 0.0), 0, 0)
DRAWS_PER_ITERATION = 3  # that `_iterate` takes from the episode's generator
_DOA_MOVE = DOA.move
Repaired = tuple[Covers, int, float]  # the solutions, how many needed repair, and the work


class BDOA(ABC):
    """A population on one problem. A subclass says how its candidates are repaired.

    No solution has more than `capacity` columns.
    """

    def __init__(
        self, problem: Problem, capacity: int, settings: Settings, rng: np.random.Generator
    ) -> None:
        self._capacity = capacity
        self._settings = settings
        self._rng = rng
        self.swarm = Swarm(
            settings.population, problem.n_columns, capacity, settings.accept == "equal"
        )
        self._repairs = settings.repairs_for(problem)
        self._closure: Closure | None = None
        doa: Any = settings.metaheuristic
        is_doa = type(doa) is DOA and DOA.move is _DOA_MOVE  # a user may have patched it
        # A narrower number would make Python's arithmetic differ from the kernel's.
        self.is_compiled = is_doa and isinstance(doa.alpha, int | float)

    @abstractmethod
    def start_at_random(self, initial: Ints | None) -> None:
        """Repair a random vector for each individual. The first takes `initial`, if it is given."""

    @abstractmethod
    def _kernel_of(self, operator: Any, ahead: bool = False) -> Closure | None: ...

    @abstractmethod
    def _repaired(self, operator: RepairOperator | None, candidates: Covers) -> Repaired: ...

    def kernel_of(self, action: int, ahead: bool = False) -> Closure | None:
        """Return the closure of its repair, if `_iterate` can run this action.

        `ahead` of its use, no clock is charged.
        """
        can_run = self.is_compiled and not callable(self._settings.binarizations[action].transfer)
        return self._kernel_of(self._repairs[action], ahead) if can_run else None

    def iterate(self, action: int) -> Outcome:
        if repair := self.kernel_of(action):
            return Outcome(*_run(self.closure().address, repair.address, action))
        return self.repair(self._repairs[action], self.move(self._settings.binarizations[action]))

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

    def move(self, binarization: Binarization | None = None) -> Covers:
        """Move and binarize. Return a candidate for each individual, which may be infeasible."""
        swarm, settings = self.swarm, self._settings
        swarm.copy_best()
        binarization = binarization or settings.binarization
        columns = binarization.columns(swarm)
        moved = np.ascontiguousarray(settings.metaheuristic.move(swarm, columns, self._rng), float)
        if moved.shape != (expected := (settings.population, len(columns))):
            raise ValueError(f"`move` returned the shape {moved.shape}, not {expected}")
        return binarization.apply(swarm, columns, moved, self._rng)

    def repair(
        self, operator: RepairOperator | None, candidates: Covers, first: int = 0
    ) -> Outcome:
        """Repair candidates, which then replace the individuals from `first` on."""
        covers, infeasible, work = self._repaired(operator, candidates)
        improved, count = self.swarm.replace(first, covers), len(candidates.sizes)
        return Outcome(infeasible / count, improved / count, work)

    def _bind(self) -> Closure:
        settings, swarm = self._settings, self.swarm.arrays
        doa: Any = settings.metaheuristic
        is_elitist = all(each.rule == "ELIT" for each in settings.binarizations)
        every_column = np.arange(0 if is_elitist else len(swarm.best))
        width = max(self._capacity, len(every_column))
        return _ITERATION(
            swarm,
            _Constants(float(doa.alpha), float(doa.u), int(settings.prune), address_of(self._rng)),
            settings.schemes.copy(),  # in a copy of the env, they may be read-only
            every_column,
            np.empty((settings.population, width)),
            Covers.empty(settings.population, width),
            Covers.empty(settings.population, self._capacity),
            np.zeros(1, np.uint64),
        )


class _Constants(NamedTuple):
    alpha: float
    u: float
    prune: int
    generator: int


@bound_kernel
def _iterate(
    bound: Bound[tuple[Arrays, _Constants, Floats, Ints, Floats, Covers, Covers, Stream]],
    repair: int,
    action: int,
) -> tuple[float, float, float]:
    swarm, constants, schemes, every_column, moved, candidates, covers, stream = bound[0]
    status, generator = swarm.status[0], constants.generator
    scheme = (int(schemes[action, 0]), int(schemes[action, 1]), schemes[action, 2])
    columns = swarm.best_columns[: status.best_size] if scheme[1] == ELITIST else every_column[:]
    phase = phase_at(status.progress, constants.alpha, constants.u)
    dream(
        swarm.positions, swarm.memory, swarm.best, phase, columns, moved, renew(stream, generator)
    )
    costs = swarm.covers.costs
    binarize(swarm.positions, costs, columns, moved, scheme, candidates, renew(stream, generator))
    prune = constants.prune != 0
    infeasible, effort = call_repair(repair, prune, candidates, covers, renew(stream, generator))
    first: Any = np.int64(0)  # a plain 0 would compile the kernel again, for that literal
    improved = replace_members(swarm, covers, first)
    return infeasible / len(moved), improved / len(moved), effort / EFFORT_PER_UNIT


_ITERATION = Binder(_iterate, call_iteration)


@typed_once
@kernel
def _run(iteration: int, repair: int, action: int) -> Any:
    return call_iteration(iteration, repair, action)
