"""A dive: fix the columns that the fractional cover likes best, solve again, and so on down."""

import numpy as np

from bdoa.arrays import Ints
from bdoa.search.plus.greedy import complete
from bdoa.search.plus.relaxation import Relaxation
from bdoa.search.plus.work import Meter

STEPS = 40
FIRST = 2
FIX = 0.1
NOISE = 0.2
KEEP = 10
SURE = 0.9


class Dive:
    """Completes the columns `kept` to a cover, in rounds, so that it can be paused."""

    def __init__(self, pool: Relaxation, kept: Ints, meter: Meter) -> None:
        self._meter = meter
        self._fixed: list[Ints] = []
        self._cost = 0.0
        self._rounds = FIRST
        self._rest = pool
        self.finished = False
        self._fix(np.searchsorted(pool.part.columns, kept), np.arange(len(pool.shares)))

    def advance(self, limit: float, rng: np.random.Generator) -> None:
        """Do one round. The dive ends when its bound shows that it cannot stay within `limit`."""
        rest = self._rest
        for _ in range(self._rounds):
            rest.refine(STEPS)
        self._rounds = 1
        if self._cost + rest.bound > limit:
            self.finished = True
            return
        appeal = rest.shares * (1 + NOISE * rng.random(len(rest.shares)))
        support = np.flatnonzero(appeal) if appeal.any() else rest.reduced.argmin(keepdims=True)
        count = max(1, round(FIX * rest.shares.sum()), np.count_nonzero(rest.shares > SURE))
        favourites = support[np.argsort(-appeal[support], kind="stable")[:count]]
        favourites = rest.part.without_overlap(favourites)
        self._fix(favourites, np.flatnonzero(rest.select(KEEP, 2) | (appeal > 0)))

    def cover(self) -> Ints:
        """Return the fixed columns, completed greedily."""
        rest = self._rest
        return np.concatenate(
            [
                *self._fixed,
                complete(
                    rest.part, rest.multipliers, np.ones(rest.part.n_rows, np.bool_), self._meter
                ),
            ]
            if rest.part.n_rows
            else self._fixed
        )

    def _fix(self, places: Ints, candidates: Ints) -> None:
        part = self._rest.part
        self._fixed.append(part.columns[places])
        self._cost += float(part.costs[places].sum())
        self._rest = self._rest.restrict(candidates, part.uncovered_by(places))
        self.finished = not self._rest.part.n_rows
