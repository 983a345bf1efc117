"""The dive of `BDOAPlus-v0`. It is that of `dive.py` in NumPy, with other constants and draws."""

import numpy as np

from bdoa.arrays import Ints
from bdoa.search.improvers.dive import SURE_SHARE
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.multipliers import Relaxation
from bdoa.search.relaxation.work import Meter

_STEPS_PER_ROUND = 40
_FIXED_PER_ROUND = 0.15  # of the columns that the fractional cover still needs
_NOISE = 0.2  # on the columns' shares
_KEPT_CORE = (6, 2)  # the size of the core that goes on to the next round


class PlusV0Dive:
    """Completes the columns `kept` to a cover, in rounds, so that it can be paused."""

    def __init__(self, pool: Relaxation, kept: Ints, meter: Meter) -> None:
        self._meter = meter
        self._fixed: list[Ints] = []
        self._cost = 0.0
        self._refinements = 2
        self._rest = pool
        self.finished = False
        self._fix(np.searchsorted(pool.part.columns, kept), np.arange(len(pool.shares)))

    def advance(self, limit: float, rng: np.random.Generator) -> None:
        """Do one round. The dive ends when its bound shows that it cannot stay within `limit`."""
        rest = self._rest
        for _ in range(self._refinements):
            rest.refine(_STEPS_PER_ROUND)
        self._refinements = 1
        if self._cost + rest.bound > limit:
            self.finished = True
            return
        appeal = rest.shares * (1 + _NOISE * rng.random(len(rest.shares)))
        support = np.flatnonzero(appeal) if appeal.any() else np.array([rest.reduced.argmin()])
        count = max(
            1,
            round(_FIXED_PER_ROUND * rest.shares.sum()),
            np.count_nonzero(rest.shares > SURE_SHARE),
        )
        favourites = support[np.argsort(-appeal[support], kind="stable")[:count]]
        favourites = rest.part.without_overlap(favourites)
        self._fix(favourites, np.flatnonzero(rest.select(*_KEPT_CORE) | (appeal > 0)))

    def cover(self) -> Ints:
        """Return the fixed columns, completed greedily."""
        part, multipliers = self._rest.part, self._rest.multipliers
        if not part.n_rows:
            return np.concatenate(self._fixed)
        added = complete(part, multipliers, np.ones(part.n_rows, np.bool_), self._meter)
        return np.concatenate([*self._fixed, added])

    def _fix(self, places: Ints, candidates: Ints) -> None:
        part = self._rest.part
        self._fixed.append(part.columns[places])
        self._cost += float(part.costs[places].sum())
        self._rest = self._rest.restrict(candidates, part.uncovered_by(places))
        self.finished = not self._rest.part.n_rows
