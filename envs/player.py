"""A whole step of the paper's loop in one kernel: the iteration, the observation and `info`.

`PaperSearch.step` and `BDOAEnv._step_in_parts` take the same step from Python.
"""

from typing import Any

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.envs.observation import Observation, Observer
from bdoa.envs.observers.paper import Notes, PaperObserver, fill_features, note_step
from bdoa.measures import magnitude
from bdoa.search.kernels.closures import Binder, Bound, Closure, caller
from bdoa.search.kernels.jit import bound_kernel, inline, kernel, typed_once
from bdoa.search.kernels.records import Records
from bdoa.search.loops.base import Loop
from bdoa.search.loops.iteration import call_iteration
from bdoa.search.loops.paper import PaperSearch

# A step's *report* has the values of `info`, and then the improvement as a relative reward has it.
INFO_KEYS = (
    *("best_cost", "improvement", "iteration", "progress", "mean_cost", "diversity"),
    *("infeasible_share", "success_share", "step_work"),
)
IMPROVEMENT, ITERATION, PROGRESS = 1, 2, 3
RELATIVE = len(INFO_KEYS)
_magnitude = inline(magnitude)


class Player:
    """Takes the steps of an episode in which DOA moves and a repair of ours repairs.

    `address` is that of its closure for `call_play`, or 0 until an action has been prepared.
    """

    def __init__(self, search: PaperSearch, observer: PaperObserver, whole: float) -> None:
        self._search, self._observer, self._whole = search, observer, whole
        self._repairs = np.zeros(len(search.settings.operators), np.int64)  # closures, by action
        self._held: dict[int, Closure] = {}  # which keeps those addresses valid
        self._used: set[int] = set()
        self._report = np.zeros((RELATIVE + 1, 1))
        self._closure: Closure | None = None
        self.address = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Player, (self._search, self._observer, self._whole)

    @classmethod
    def of(cls, search: Loop, observer: Observer, whole: float) -> "Player | None":
        if not (isinstance(search, PaperSearch) and isinstance(observer, PaperObserver)):
            return None
        can_play = search.bdoa.is_compiled and search.settings.time_limit is None
        return cls(search, observer, whole) if can_play else None

    def play(self, action: int) -> tuple[Observation, list[float]] | None:
        """Take a step, and return its observation and report. Return None if Python has to."""
        if action not in self._used:
            if not self._prepare(action, ahead=False):
                return None
            self._used.add(action)
        features = np.empty(self._observer.size, np.float32)
        _play_one(self.address, action, features, self._report)
        return features, self._report.ravel().tolist()

    def prepare_as(self, earlier: "Player") -> None:
        """Prepare the actions of an episode on the same instance, for which all is laid out."""
        for action in earlier.prepared():
            self._prepare(action, ahead=True)

    def prepared(self) -> list[int]:
        return sorted(self._held)

    def _prepare(self, action: int, ahead: bool) -> bool:
        search = self._search
        settings: Any = search.settings
        if not (repair := search.bdoa.kernel_of(action, ahead)):
            return False
        if not self._closure:
            numbers = (settings.iterations, settings.metaheuristic.alpha, self._whole)
            state = (self._repairs, search.status, self._observer.notes)
            self._closure = _PLAY(search.bdoa.closure().address, *state, *map(float, numbers))
            self.address = self._closure.address
        self._repairs[action] = self._held.setdefault(action, repair).address
        return True


@bound_kernel
def _play(
    bound: Bound[tuple[int, Ints, Records, Notes, float, float, float]],
    action: int,
    may_end: bool,
    features: Observation,
    reports: Floats,
    index: int,
) -> bool:
    """Take a step, and put its report in column `index`. Return False, without, where it cannot."""
    iteration, repairs, status, notes, iterations, alpha, whole = bound[0]
    search, swarm = status[0], notes.swarm[0]
    progress = min(1.0, (search.iteration + 1) / iterations)
    if not (0 <= action < len(repairs) and repairs[action] and (may_end or progress < 1)):
        return False
    search.iteration = swarm.iteration = search.iteration + 1
    search.progress = swarm.progress = progress
    before = swarm.best_cost
    infeasible, success, work = call_iteration(iteration, repairs[action], action)
    search.work += work
    drop = before - swarm.best_cost
    note_step(notes, action, drop, progress, infeasible, success)
    fill_features(notes, progress, progress >= alpha, swarm.best_cost, features)
    report = (
        *(swarm.best_cost, drop, float(search.iteration), progress, swarm.mean_cost),
        *(
            swarm.diversity,
            infeasible,
            success,
            work,
            whole * (drop / _magnitude(notes.first_cost)),
        ),
    )
    for place in range(len(report)):
        reports[place, index] = report[place]
    return True


call_play = caller(True, 0, True, np.zeros(1, np.float32), np.zeros((1, 1)), 0)
_PLAY = Binder(_play, call_play)


@typed_once
@kernel
def _play_one(player: int, action: int, features: Observation, report: Floats) -> None:
    call_play(player, action, True, features, report, 0)
