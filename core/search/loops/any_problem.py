"""BDOA on any problem but set covering: a repair gets every candidate, and `verify` its answer."""

import threading
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.protocol import Problem, cost_of, problem_name
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Closure
from bdoa.search.kernels.jit import brief_kernel
from bdoa.search.loops.base import Settings
from bdoa.search.loops.iteration import BDOA, Repaired
from bdoa.search.repairs.compiled import is_compiled, run_closure
from bdoa.search.repairs.protocol import RepairOperator, as_columns, name_of
from bdoa.search.swarm.population import Covers

# Envs on several threads may share a problem, whose `verify` may write to it. So they take turns.
_TURNS: WeakValueDictionary[int, Any] = WeakValueDictionary()
_NEW_TURN = threading.Lock()


class ProblemBDOA(BDOA):
    """Calls `verify` once for each candidate, unless a kernel of ours has repaired it."""

    def __init__(
        self, problem: Problem, settings: Settings, rng: np.random.Generator, clock: Clock
    ) -> None:
        super().__init__(problem, problem.n_columns, settings, rng)
        self._problem = problem
        self._unpaid_clock: Clock | None = clock
        self._kernels: dict[RepairOperator, Closure | None] = {}  # None in a copy

    def start_at_random(self, initial: Ints | None) -> None:
        """The first repair among the actions gets the random vectors."""
        if (first := next((each for each in self._repairs if each is not None), None)) is None:
            covers = self._feasible_at_random(initial)
        else:
            shape = self._settings.population, self._problem.n_columns
            vectors = self._rng.integers(2, size=shape, dtype=bool)
            covers = self._repaired(first, Covers.of([*map(np.flatnonzero, vectors)]))[0]
        if initial is not None:
            self._offer(covers, 0, initial)
        self.swarm.replace(0, covers)

    def _kernel_of(self, operator: Any, ahead: bool = False) -> Closure | None:
        if not is_compiled(operator):
            return None
        if not (closure := self._kernels.get(operator)):
            closure = self._kernels[operator] = operator.closure(self._problem, self._unpaid_clock)
            self._unpaid_clock = None
        return closure

    def _repaired(self, operator: RepairOperator | None, candidates: Covers) -> Repaired:
        if operator is None:
            covers = Covers._make(map(np.copy, self.swarm.covers))
            everyone = range(len(covers.sizes))
            feasible = [self._offer(covers, each, candidates.member(each)) for each in everyone]
            return covers, feasible.count(False), 0.0
        if closure := self._kernel_of(operator):
            return run_closure(closure, candidates, self._capacity, self._rng)
        problem, sizes = self._problem, candidates.sizes.tolist()
        covers, changed = Covers.empty(len(sizes), self._capacity), 0
        # The user's code gets rows of these, and may keep them or write to them.
        given = candidates.columns.astype(np.int64)
        answers = np.empty(covers.columns.shape, np.int64)
        with _turn_at(problem):
            for member, size in enumerate(sizes):
                answer = operator.repair(problem, given[member, :size], self._rng)
                columns = self._checked(operator, answer, answers[member])
                candidate, covers.sizes[member] = candidates.columns[member, :size], len(columns)
                changed += _store(columns, candidate, covers.columns[member])
                covers.costs[member] = self._cost(operator, columns)
        return covers, changed, 0.0

    def _feasible_at_random(self, initial: Ints | None) -> Covers:
        """Draw each vector again until it is feasible, with ever fewer 1s or 0s in turn."""
        n_columns, size = self._problem.n_columns, self._settings.population
        halved = [0.5**power for power in range(2, n_columns.bit_length() + 1)]
        shares = [0.5, *(each for share in (*halved, 0) for each in (share, 1 - share))]
        covers, found = Covers.empty(size, n_columns), [] if initial is None else [initial]
        covers.costs[:] = np.inf
        for member in range(size):
            drawn = (np.flatnonzero(self._rng.random(n_columns) < share) for share in shares)
            if any(self._offer(covers, member, columns) for columns in drawn):
                found.append(covers.member(member))
        if not found:
            raise ValueError(
                f"no action has a repair, and no random solution of {problem_name(self._problem)} "
                'is feasible: give one a repair, or reset with options={"initial": columns}'
            )
        for member in np.flatnonzero(np.isinf(covers.costs)).tolist():
            self._offer(covers, member, found[member % len(found)])
        return covers

    def _offer(self, covers: Covers, member: int, columns: Ints) -> bool:
        """Put the columns in this place if they are feasible, and tell whether they are."""
        try:
            with _turn_at(self._problem):
                objective = self._problem.verify(columns.copy())
        except ValueError:
            return False
        covers.columns[member, : len(columns)], covers.sizes[member] = columns, len(columns)
        covers.costs[member] = cost_of(self._problem, objective)
        return True

    def _checked(self, operator: RepairOperator, answer: Any, room: Ints) -> Ints:
        """Return what `as_columns` does, and in a fraction of its time for a usual answer."""
        try:
            given = np.asarray(answer)
            is_usual = given.ndim == 1 and given.dtype == np.int64
            if is_usual and _sort_into(np.ascontiguousarray(given), room):
                return room[: len(given)]
            return as_columns(self._problem, answer)
        except ValueError as error:
            raise ValueError(f"operator {name_of(operator)!r} failed: {error}") from None

    def _cost(self, operator: RepairOperator, columns: Ints) -> float:
        try:
            objective = self._problem.verify(columns)
        except ValueError as error:
            raise ValueError(
                f"operator {name_of(operator)!r} returned an infeasible solution, by verify of "
                f"{problem_name(self._problem)}: {error}"
            ) from error
        return cost_of(self._problem, objective)


@brief_kernel
def _sort_into(columns: Ints, room: Ints) -> bool:
    """Put the columns first in `room`, ascending. Fail unless they are distinct places of it."""
    for place in range(len(room)):
        room[place] = 0
    for column in columns:
        if not 0 <= column < len(room) or room[column]:
            return False
        room[column] = 1
    size = 0
    for column in range(len(room)):
        is_held = room[column]
        room[size] = column
        size += is_held
    return True


@brief_kernel
def _store(columns: Ints, candidate: Ints, stored: Ints) -> bool:
    """Tell whether the columns differ from the candidate's, which ascend too."""
    differs = len(columns) != len(candidate)
    for place in range(len(columns)):
        stored[place] = columns[place]
        differs = differs or columns[place] != candidate[place]
    return differs


def _turn_at(problem: Problem) -> Any:
    with _NEW_TURN:
        return _TURNS.setdefault(id(problem), threading.RLock())
