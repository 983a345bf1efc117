"""The best cover, which takes from any other set of columns the parts that are no dearer.

The columns in which two covers differ fall into groups that no row ties together. Each group can be
exchanged alone, so a gain in one region or component counts even if the others got worse.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Index, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.rounding import add_compensated, rounding_error
from bdoa.search.relaxation.part import Part

COST, _OFFERS, _TAKEN = range(3)  # the places in `Incumbent.tally`


class Incumbent(NamedTuple):
    costs: Floats
    rows_of: Lists
    chosen: Mask
    coverage: Ints
    dearest_first: Ints
    tally: Floats
    negligible: float
    # Scratch: the columns that differ, their groups, each group's change of cost, that change as
    # an exact total and carry, and for each row the new column that takes it over.
    differing: Ints
    parent: Ints
    change: Floats
    exact: Floats
    heir: Ints

    @classmethod
    def of(cls, part: Part, cover: Mask, negligible: float = 0.0) -> "Incumbent":
        """An exchange may be dearer by `negligible`, where rounding hides that."""
        n_columns = len(cover)
        incumbent = cls(
            part.costs,
            part.rows_of,
            cover.copy(),
            coverage=part.spread(cover.astype(np.float64)).astype(np.int32),
            dearest_first=np.argsort(-part.costs, kind="stable").astype(np.uint32),
            tally=np.zeros(3),
            negligible=negligible,
            differing=np.empty(n_columns + 1, np.uint32),
            parent=np.empty(n_columns, np.uint32),
            change=np.empty(n_columns),
            exact=np.empty((n_columns, 2)),
            heir=np.full(part.n_rows, -1, np.int32),
        )
        prune(incumbent)
        return incumbent

    def copy(self) -> "Incumbent":
        """Return one that shares only what never changes."""
        state = ("chosen", "coverage", "tally", "heir")
        scratch = ("differing", "parent", "change", "exact")
        own = {name: getattr(self, name).copy() for name in state}
        return self._replace(
            **own, **{name: np.empty_like(getattr(self, name)) for name in scratch}
        )

    @property
    def cost(self) -> float:
        return float(self.tally[COST])

    def success_share(self) -> float:
        """Return the share of the offers since the last call from which something was taken."""
        offers, taken = self.tally[_OFFERS], self.tally[_TAKEN]
        self.tally[_OFFERS] = self.tally[_TAKEN] = 0
        return float(taken / offers) if offers else 0.0


@kernel
def merge(best: Incumbent, other: Mask) -> int:
    """Take what is no dearer from `other`, which need not be a cover. Return the effort."""
    starts, rows = best.rows_of
    count = entries = 0
    for column in range(len(other)):
        best.differing[np.uintp(count)] = column
        count += best.chosen[column] != other[column]
    differing = best.differing[:count]
    for column in differing:
        best.parent[column], best.change[column] = column, 0.0
        entries += starts[column + 1] - starts[column]
        for entry in range(starts[column], starts[column + 1]):
            if other[column]:
                best.heir[rows[entry]] = column
            else:
                best.coverage[rows[entry]] -= 1
    for column in differing:
        if not other[column] and _leaves_a_row(best, column):
            best.change[column] = np.inf
            _count(best, column, 1)
    for column in differing:
        if not other[column]:
            for entry in range(starts[column], starts[column + 1]):
                if best.coverage[rows[entry]] == 0:
                    best.parent[_root(best, column)] = _root(
                        best, np.uint32(best.heir[rows[entry]])
                    )
    error = 0.0
    for column in differing:
        group, term = _root(best, column), best.costs[column] * (1 if other[column] else -1)
        if best.change[group] < np.inf:
            error += abs(rounding_error(best.change[group], term))
            best.change[group] += term
    if error > best.negligible:
        _correct_changes(best, other, differing)
    gained = took = False
    for column in differing:
        change = best.change[_root(best, column)]
        if change <= 0:
            best.chosen[column] = other[column]
            gained, took = gained or change < 0, True
        if best.chosen[column] and change < np.inf:
            _count(best, column, 1)
        if other[column]:
            for entry in range(starts[column], starts[column + 1]):
                best.heir[rows[entry]] = -1
    best.tally[_OFFERS] += 1
    best.tally[_TAKEN] += took
    if gained:
        prune(best)
    return int(len(other) * (1 + 5 * gained) + 40 * count + 6 * entries)


@kernel
def prune(best: Incumbent) -> None:
    """Drop the redundant columns, dearest first, and add up the others."""
    starts, rows = best.rows_of
    cost = rounding = 0.0
    for column in best.dearest_first:
        if best.chosen[column]:
            for entry in range(starts[column], starts[column + 1]):
                if best.coverage[rows[entry]] == 1:
                    rounding += best.costs[column] - ((cost + best.costs[column]) - cost)
                    cost += best.costs[column]
                    break
            else:
                best.chosen[column] = False
                _count(best, column, -1)
    best.tally[COST] = cost + rounding


@inline
def _correct_changes(best: Incumbent, other: Mask, differing: Ints) -> None:
    """Add up each group's change again, exactly, and take that where the plain sum was off."""
    exact = best.exact
    for column in differing:
        exact[column, 0] = exact[column, 1] = 0.0
    for column in best.dearest_first:
        if best.chosen[column] != other[column]:
            group, term = _root(best, column), best.costs[column] * (1 if other[column] else -1)
            total, carry = add_compensated(exact[group, 0], exact[group, 1], term)
            exact[group, 0], exact[group, 1] = total, carry
    for column in differing:
        if best.negligible < abs(best.change[column] - exact[column, 0]) < np.inf:
            best.change[column] = exact[column, 0]


@inline
def _leaves_a_row(best: Incumbent, column: Index) -> bool:
    starts, rows = best.rows_of
    for entry in range(starts[column], starts[column + 1]):
        if best.coverage[rows[entry]] == 0 and best.heir[rows[entry]] < 0:
            return True
    return False


@inline
def _count(best: Incumbent, column: Index, change: int) -> None:
    starts, rows = best.rows_of
    for entry in range(starts[column], starts[column + 1]):
        best.coverage[rows[entry]] += change


@inline
def _root(best: Incumbent, column: Index) -> Index:
    parent = best.parent
    while parent[column] != column:
        parent[column] = parent[parent[column]]
        column = parent[column]
    return column
