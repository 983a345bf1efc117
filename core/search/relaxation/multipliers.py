"""The Lagrangian relaxation: multipliers, reduced costs, a lower bound and a fractional cover.

For multipliers u ≥ 0, Σu + Σ min(0, reduced cost) bounds every cover's cost from below. We raise
it by primal-dual gradient steps (Pock and Chambolle 2011, with Halpern's anchoring) on a small
core, and price all columns in between. Unlike a plain subgradient, that needs no target value and
also yields the fractional cover by which a dive fixes columns.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.search.kernels.jit import allocating_kernel, kernel
from bdoa.search.relaxation.part import Part, price, reduced_cost
from bdoa.search.relaxation.work import Meter

_CORE = (1, 3)  # the size of the core for gradient steps: see `select`
_FEW_ENTRIES = 2500  # below this, choosing a core costs more than it saves
_BALANCE = 0.5  # of the dual step sizes to the primal ones, for multipliers of size 1


class Relaxation:
    """The relaxation of a part. `shares` is the fractional cover."""

    def __init__(self, part: Part, meter: Meter) -> None:
        per_row = part.costs / np.diff(part.rows_of.starts)
        self.part = part
        self.multipliers: Floats = per_row[part.least_per_row(per_row, 1)[:, 0]]
        self.shares: Floats = np.zeros(len(part.costs))
        self._meter = meter
        self._reprice()

    @property
    def gap(self) -> float:
        """How far the fractional cover's cost and the bound are apart, as a share."""
        cost = float((self.part.costs * self.shares).sum())
        return abs(cost - self.bound) / (max(cost, self.bound) or 1.0)

    def select(self, width: float, per_row: int, keys: Floats | None = None) -> Mask:
        """Mark the `width`·rows columns of least reduced cost, and each row's best `per_row`."""
        keys = self.reduced if keys is None else keys
        count = max(1, round(width * self.part.n_rows))
        if count >= len(keys):
            return np.ones(len(keys), np.bool_)
        selected = np.zeros(len(keys) + 1, np.bool_)
        # Ties are settled by place: a partition's own order differs between processors.
        cut = np.partition(keys, count)[count]
        selected[:-1] = keys < cut
        selected[np.flatnonzero(keys == cut)[: count - np.count_nonzero(selected)]] = True
        selected[self.part.least_per_row(keys, per_row)] = True
        self._meter.sweep(self.part, 2)
        return selected[:-1]

    def refine(self, steps: int) -> None:
        """Take gradient steps on a fresh core, then price every column."""
        core = self.part
        places: Ints = np.arange(len(self.shares))
        if core.n_entries > _FEW_ENTRIES:
            core, places = core.restrict(np.flatnonzero(self.select(*_CORE) | (self.shares > 0)))
            self._meter.sweep(core, 2)
        counts = core.spread(np.ones(len(places)))
        scale = float(self.multipliers.max()) or float(core.costs.max()) or 1.0
        norm = float(((self.multipliers / scale) ** 2 * counts).sum())
        solution = self.multipliers.copy(), self.shares.copy()  # other threads may be reading them
        take_steps(core, places, solution, counts, (scale, norm), steps)
        self.multipliers, self.shares = solution
        self._meter.descend(core, steps + 5)
        self._reprice()

    def _reprice(self) -> None:
        self.reduced = price(self.part, self.multipliers)
        self.bound = float(self.multipliers.sum() + np.minimum(self.reduced, 0).sum())
        self._meter.sweep(self.part, 1)


@allocating_kernel
def take_steps(
    core: Part,
    places: Ints,
    solution: tuple[Floats, Floats],
    counts: Floats,
    size: tuple[float, float],
    steps: int,
) -> None:
    """Take gradient steps on a core, and write the multipliers and the shares at `places` back.

    `counts` has each row's columns in the core. `size` is a scale and Σ count·(multiplier/scale)²,
    which free the step sizes of the cost scale. Each caller adds that up itself, since its order of
    summing is part of the episodes that replay.
    """
    (multipliers, all_shares), (scale, norm), starts = solution, size, core.rows_of.starts
    balance = _BALANCE * scale * np.sqrt((norm if norm else 1.0) / core.n_rows)
    by_place, by_row = np.empty((4, len(places))), np.empty((6, core.n_rows))
    primal = _Side(by_place[0], by_place[1], by_place[2], by_place[3])
    dual = _Side(multipliers, by_row[0], by_row[1], by_row[2])
    for number, place in enumerate(places):
        primal.result[number] = primal.iterate[number] = primal.anchor[number] = all_shares[place]
        primal.step_sizes[number] = 1 / (balance * (starts[number + 1] - starts[number]))
    for row in range(core.n_rows):
        dual.iterate[row] = dual.anchor[row] = multipliers[row]
        dual.step_sizes[row] = balance / counts[row]
        by_row[3, row] = by_row[4, row] = by_row[5, row] = 0
    _descend(core, primal, dual, by_row[3:], steps)
    for number, place in enumerate(places):
        all_shares[place] = primal.result[number]


class _Side(NamedTuple):
    """The primal or the dual variables: the result, step sizes, the iterate and its anchor."""

    result: Floats
    step_sizes: Floats
    iterate: Floats
    anchor: Floats


@kernel
def _descend(core: Part, primal: _Side, dual: _Side, coverages: Floats, steps: int) -> None:
    starts, rows = core.rows_of
    of_result, of_iterate, of_anchor = coverages[0], coverages[1], coverages[2]
    for place in range(len(core.costs)):
        for entry in range(starts[place], starts[place + 1]):
            of_iterate[rows[entry]] += primal.iterate[place]
            of_anchor[rows[entry]] += primal.iterate[place]
    for step in range(steps):
        pull = 1 / (step + 2)
        for place in range(len(core.costs)):
            slope = reduced_cost(core, dual.iterate, place)
            share = min(1.0, max(0.0, primal.iterate[place] - primal.step_sizes[place] * slope))
            primal.result[place] = share
            mirrored = 2 * share - primal.iterate[place]
            primal.iterate[place] = mirrored + pull * (primal.anchor[place] - mirrored)
            if share > 0:
                for entry in range(starts[place], starts[place + 1]):
                    of_result[rows[entry]] += share
        for row in range(core.n_rows):
            coverage, of_result[row] = 2 * of_result[row] - of_iterate[row], 0
            of_iterate[row] = coverage + pull * (of_anchor[row] - coverage)
            multiplier = max(0.0, dual.iterate[row] + dual.step_sizes[row] * (1 - coverage))
            dual.result[row] = multiplier
            mirrored = 2 * multiplier - dual.iterate[row]
            dual.iterate[row] = mirrored + pull * (dual.anchor[row] - mirrored)
