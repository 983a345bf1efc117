"""The loop of `solve` for a small instance: the walk, with two attempts by HiGHS.

HiGHS needs no kernel and the walk three, so a first run does not wait for the others to compile.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bdoa.arrays import Ints, Mask
from bdoa.problem.instance import Instance
from bdoa.search.exact.attempt import ENTRIES_PER_UNIT, WIDEST_SPREAD, Attempt
from bdoa.search.improvers.walk import Walk
from bdoa.search.kernels.layout import Lists
from bdoa.search.loops.base import Outcome, Search
from bdoa.search.loops.plus_v1 import DEFAULT_STEPS, WORK_PER_CALL, WORK_PER_SECOND, end_of_slice
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.prover import Prover
from bdoa.search.repairs.plain import greedy_cover, least_shares, pruned

# More rows than these are a dense graph rather than a table, and need the plateau search.
_MOST_COLUMNS, _MOST_ROWS, _MOST_ENTRIES = 500, 5000, 50_000
# Without a time limit: the walk's work, and the share of it after which it ends, plus this
# multiple of the share that it took to reach the best cover.
_BUDGET, _PATIENCE, _PATIENCE_PER_SHARE = 2.5e6, 0.4, 2
# The first attempt finishes an easy instance, and gives the others their bound. The second comes
# when the walk has had its share. Each gets a share of the budget.
_FIRST_SHARE, _SECOND_SHARE, _SECOND_AFTER = 0.1, 0.4, 0.15
_LEAST_FIRST_WORK = 20_000.0  # so that a tiny instance is proven whatever the time limit
# HiGHS cannot be stopped within a round of cuts, which takes seconds where the gap is wide. So it
# then goes beyond the relaxation only with so few entries for a unit of work.
_NARROW_GAP, _FEW_ENTRIES_PER_UNIT = 0.05, 0.003


def is_small(instance: Instance) -> bool:
    """Costs of very different sizes need the reductions' exact sums, whatever the size."""
    return (
        instance.n_columns <= _MOST_COLUMNS
        and instance.n_rows <= _MOST_ROWS
        and len(instance.column_rows) <= _MOST_ENTRIES
        and (not instance.costs.any() or Prover(instance.costs).spread <= WIDEST_SPREAD)
    )


class SmallSearch(Search):
    """Has no choice of operator. `stopped` tells whether the user asked it to end."""

    def __init__(
        self,
        instance: Instance,
        limit: float | None,
        rng: np.random.Generator,
        initial: Ints | None,
        stopped: Callable[[], bool],
    ) -> None:
        super().__init__(instance, limit, rng)
        self._stopped = stopped
        self._timed = limit is not None
        self._budget = _BUDGET if limit is None else WORK_PER_SECOND * limit
        self._part = _without_free_columns(instance)
        self._prover = Prover(instance.costs)
        self._walk: Walk | None = None
        self._second_is_due, self._has_relaxation = True, False

        self._cost, self._bound = math.inf, self._prover.rounded(least_shares(instance))
        if initial is not None:
            instance.verify(initial)
            self._offer(initial)
        self._offer(greedy_cover(instance))
        self.first_cost = self._cost

    def step(self) -> dict[str, Any]:
        """Search up to the end of the next slice, and return what an env's `info` would hold."""
        self.iteration += 1
        work_before, cost_before = self.work, self._cost
        if self.iteration == 1:
            self._prove(max(_FIRST_SHARE * self._budget, _LEAST_FIRST_WORK))
            self._note_progress()
        slice_end = end_of_slice(self.progress, DEFAULT_STEPS)
        while self.progress < slice_end and not self.finished:
            self._walk_on()
            if self._second_is_due and self.progress >= _SECOND_AFTER:
                self._second_is_due = False
                work = min(_SECOND_SHARE, 1 - self.clock.share_spent()) * self._budget
                if self._is_hopeful(work) or not self._has_relaxation:
                    self._prove(work)
            self._note_progress()
        outcome = Outcome(0.0, float(self._cost < cost_before), self.work - work_before)
        return self.info(cost_before - self._cost, outcome)

    @property
    def best_cost(self) -> float:
        return self._cost

    @property
    def best_columns(self) -> Ints:
        return self._columns

    @property
    def finished(self) -> bool:
        patience = 1 if self._timed else _PATIENCE + _PATIENCE_PER_SHARE * self._improved_at
        return self.progress >= min(1, patience) or self._optimal or self._stopped()

    def bounds(self) -> dict[str, float | bool]:
        return {"lower_bound": min(self._cost, self._bound), "optimal": self._optimal}

    @property
    def _optimal(self) -> bool:
        return not self._cost or self._prover.proves(self._bound, self._cost)

    def _is_hopeful(self, work: float) -> bool:
        narrow = self._bound >= (1 - _NARROW_GAP) * self._cost
        return self._part.n_entries <= work * (
            ENTRIES_PER_UNIT if narrow else _FEW_ENTRIES_PER_UNIT
        )

    def _prove(self, work: float) -> None:
        if not self._optimal:
            attempt = Attempt(work, self._timed, self._stopped, patient=self._is_hopeful(work))
            cover, bound = attempt.solve(self._part, self._chosen())
            self._offer(self._part.columns[cover])
            self._bound, self._has_relaxation = max(self._bound, bound), bound > 0

    def _walk_on(self) -> None:
        if self._walk is None:
            with self.clock.paused():
                _load_walk()
            self._walk = _walk_from(self._part, self._part.columns[self._chosen()])
        found, work = self._walk.run(self._cost, WORK_PER_CALL, self.rng)
        self.work += work
        if len(found):
            self._offer(found)

    def _chosen(self) -> Mask:
        return np.isin(self._part.columns, self._columns)

    def _offer(self, columns: Ints) -> None:
        costs = self.instance.costs
        cover = pruned(self.instance, np.union1d(columns, np.flatnonzero(costs == 0)))
        if (cost := math.fsum(costs[cover])) < self._cost:
            self._columns, self._cost = cover, cost
            self._improved_at, self.seconds_to_best = self.progress, self.clock.seconds()

    def _note_progress(self) -> None:
        self.progress = self.clock.share_spent() if self._timed else min(1.0, self.work / _BUDGET)


def _without_free_columns(instance: Instance) -> Part:
    matrix = instance.matrix
    rest = matrix[np.flatnonzero(matrix @ (instance.costs == 0) == 0)]
    columns = np.flatnonzero(np.diff(rest.indptr))
    rest = rest[:, columns]
    rows_of = Lists(rest.indptr.astype(np.uint32), rest.indices.astype(np.uint32))
    return Part(instance.costs[columns], rows_of, columns, rest.shape[0])


def _walk_from(part: Part, start: Ints) -> Walk:
    return Walk(part, start, np.ones(part.n_rows, np.int64), pricing=0)


@cache
def _load_walk() -> None:
    part = _without_free_columns(Instance(np.eye(2)))
    _walk_from(part, part.columns).run(2, 1, np.random.default_rng(0))
