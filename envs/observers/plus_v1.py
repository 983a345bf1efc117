"""The observation of `BDOAPlus-v1`: the instance's structure, the search, and each operator.

The features describe the instance after its reductions. The mark [a, b] means a log scale from
10^a to 10^b, beyond which values are clipped. A *gain* is a share of the first cost, on [−4.5, −1].
A *variation* is a standard deviation over the mean. x holds the relaxation's shares.

    progress                 the share of the budget that is spent
    idle                     the steps since the last improvement, over 8
    bound_gap, first_gap     1 − bound/cost, now and at the reset [−3, 0]
    total_gain               a third of the gain since the reset
    last_improvement         the last step's improvement, as a plain share
    last_success             its `success_share`
    OPERATOR_last            whether it was the last action
    OPERATOR_gain, _success  its gain and its `success_share` when it was last used
    OPERATOR_uses, _futility all its uses, and those since it last improved, each over 8
    OPERATOR_under_way       the share of the rows that its paused dive has covered
    slice, slice_per_entry   a step's work [3, 7], and that over the entries [−2, 2]
    columns_per_row          n/m [−2, 2]
    row_size, column_size    the mean number of entries in a row, and in a column [0, 2.5]
    cover_size, cover_share  the first cover's columns [1, 4], and their share of all
    overlap                  their entries per row [0, 0.6]
    cost_, rate_, size_ and  the variations of the costs, the costs per row, the column sizes,
    price_variation          and the multipliers plus their mean
    fractionality            Σx(1 − x)/Σx
    support                  the columns that the relaxation uses, over Σx [0, 1.5]
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdoa.envs.observation import Observation, Observer, ratio
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.plus_v1 import PlusV1Search

_LEAST_GAIN, _MOST_GAIN = -4.5, -1  # powers of 10
_MOST_COUNTED_STEPS = 8


def _log_scale(value: float, low: float, high: float) -> float:
    """Map 10^low to 0 and 10^high to 1, and clip."""
    return min(1.0, max(0.0, (math.log10(value) - low) / (high - low))) if value > 0 else 0.0


def _gain_scale(share: float) -> float:
    return _log_scale(share, _LEAST_GAIN, _MOST_GAIN)


def total_improvement(total_gain: float) -> float:
    """Return the share of the first cost that the feature `total_gain` shows, as it is clipped."""
    return 3 * 10 ** (_LEAST_GAIN + (_MOST_GAIN - _LEAST_GAIN) * total_gain)


def _variation(values: NDArray[Any]) -> float:
    scaled = values / (values.max() or 1)
    return min(1.0, ratio(float(scaled.std()), float(scaled.mean())))


class PlusV1Observer(Observer):
    SEARCH = ("progress", "bound_gap", "total_gain", "last_improvement", "last_success", "idle")
    OPERATOR = ("last", "gain", "uses", "futility", "success", "under_way")
    INSTANCE = (
        "slice",
        "slice_per_entry",
        "columns_per_row",
        "row_size",
        "column_size",
        "cover_size",
        "cover_share",
        "overlap",
        "cost_variation",
        "rate_variation",
        "size_variation",
        "price_variation",
        "fractionality",
        "support",
        "first_gap",
    )

    def __init__(self, search: PlusV1Search) -> None:
        self._search = search
        self._operators = np.zeros((len(self.OPERATOR), len(search.settings.operators)))
        self._improvement = self._success = self._idle = 0.0
        self._instance = self._describe()

    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        last, gain, uses, futility, success, under_way = self._operators
        self._improvement = ratio(improvement, self._search.first_cost)
        self._success = success[action] = outcome.success_share
        self._idle = 0.0 if improvement else min(1.0, self._idle + 1 / _MOST_COUNTED_STEPS)
        last[:] = 0
        last[action], gain[action] = 1, _gain_scale(self._improvement)
        uses[action] = min(1.0, uses[action] + 1 / _MOST_COUNTED_STEPS)
        futility[action] = (
            0.0 if improvement else min(1.0, futility[action] + 1 / _MOST_COUNTED_STEPS)
        )
        under_way[action] = self._search.under_way(action)

    def observe(self) -> Observation:
        search = self._search
        total = _gain_scale(ratio(search.first_cost - search.best_cost, search.first_cost) / 3)
        state = [search.progress, self._gap(), total, self._improvement, self._success, self._idle]
        return np.concatenate([state, self._operators.ravel(), self._instance], dtype=np.float32)

    def _gap(self) -> float:
        space = self._search.space
        return _log_scale(1 - ratio(space.lower_bound, space.incumbent.cost), -3, 0)

    def _describe(self) -> list[float]:
        search = self._search
        part, relaxation = search.space.whole, search.space.relaxation
        sizes, shares = np.diff(part.rows_of.starts), relaxation.shares
        chosen, total_share = sizes[search.space.incumbent.chosen], float(shares.sum())
        work = search.budget / search.steps
        return [
            _log_scale(work, 3, 7),
            _log_scale(work / part.n_entries, -2, 2),
            _log_scale(len(sizes) / part.n_rows, -2, 2),
            _log_scale(part.n_entries / part.n_rows, 0, 2.5),
            _log_scale(part.n_entries / len(sizes), 0, 2.5),
            _log_scale(len(chosen), 1, 4),
            len(chosen) / len(sizes),
            _log_scale(chosen.sum() / part.n_rows, 0, 0.6),
            _variation(part.costs),
            _variation(part.costs / sizes),
            _variation(sizes),
            _variation(relaxation.multipliers + relaxation.multipliers.mean()),
            ratio(float((shares * (1 - shares)).sum()), total_share),
            _log_scale(ratio(float((shares > 1e-3).sum()), total_share), 0, 1.5),
            self._gap(),
        ]
