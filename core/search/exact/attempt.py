"""Calls of HiGHS that share an amount of work, and what can be trusted of its answers."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from bdoa.arrays import Mask
from bdoa.search.exact.highs import run_highs
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.prover import Prover

ENTRIES_PER_UNIT = 0.05  # of work, beyond which HiGHS's presolve would not end in time
WIDEST_SPREAD = 1e7  # of the costs, beyond which HiGHS's bound is not trusted
_HOPELESS_GAP, _PATIENCE = 0.03, 0.3  # with such a gap, HiGHS stops at this share of the work
# The work between two of HiGHS's calls back at the root, and the share of that in the tree.
_CALL_PER_ENTRY, _LONGEST_CALL, _TREE_SHARE = 10.0, 20_000.0, 0.15
# Good covers come from our own search, so its time goes to the bound.
_OPTIONS = {
    "mip_abs_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Attempt:
    """Goes by the clock if it is `timed`. Else it counts HiGHS's calls back, and so replays.

    Unless it is `patient`, it ends with the first bound that is far off.
    """

    def __init__(
        self, work: float, timed: bool, stopped: Callable[[], bool], patient: bool = True
    ) -> None:
        self._work = work
        self._patience = _PATIENCE if patient else 0.0
        self._timed = timed
        self._stopped = stopped
        self._started = perf_counter()
        self._counted = 0.0

    @property
    def over(self) -> bool:
        return self._share_spent() >= 1 or self._stopped()

    def solve(self, part: Part, start: Mask) -> tuple[Mask, float]:
        """Return a cover that is no dearer, and a bound."""
        prover = Prover(part.costs)
        unit, spread = prover.resolution, prover.spread
        # HiGHS's tolerances are absolute, so real costs are scaled to where they do not matter.
        scale = 1 if prover.step and spread < 1e9 else min(2**14, 1e9 / spread)
        seconds = max(0.0, 1 - self._share_spent()) * self._work / 1e6
        options = _OPTIONS | ({"time_limit": seconds} if self._timed else {})
        call = min(_LONGEST_CALL, _CALL_PER_ENTRY * part.n_entries)
        should_stop = partial(self._spend, call, self._share_spent() + self._patience)
        scaled = part._replace(costs=part.costs / unit * scale)
        verdict = run_highs(scaled, options, start, should_stop)
        self._counted += 1000 + call
        cover = verdict.cover
        if cover is None or not _covers(part, cover):
            cover = start
        if spread > WIDEST_SPREAD:
            return cover, 0.0
        tolerance = 1e-3 if prover.step else 1e-6
        return cover, prover.rounded((verdict.bound - tolerance) / scale * unit)

    def _spend(self, call: float, patience: float, progress: Any) -> bool:
        """Tell HiGHS to stop, early if it has a bound and that is still far off."""
        self._counted += call * (_TREE_SHARE if progress.mip_node_count else 1)
        far_off = 0 < progress.mip_dual_bound < (1 - _HOPELESS_GAP) * progress.mip_primal_bound
        return self.over or (far_off and self._share_spent() >= patience)

    def _share_spent(self) -> float:
        spent = 1e6 * (perf_counter() - self._started) if self._timed else self._counted
        return spent / self._work if self._work > 0 else 1.0


def _covers(part: Part, chosen: Mask) -> bool:
    starts, rows = part.rows_of
    return len(np.unique(rows[chosen.repeat(np.diff(starts))])) == part.n_rows
