"""Reductions that keep an optimal cover, and the way back from the reduced instance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.jit import kernel
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.reductions.dominance import Lines, begin, settle
from bdoa.search.relaxation.part import Mask, Part, price

# Each round is linear. Folding along a path could take one for each halving of its length.
_MOST_ROUNDS = 20


class Reduction(NamedTuple):
    """A smaller instance, whose covers cost `offset` less than what `lift` makes of them.

    A fold (v, a, b) replaces three columns by one in a's name: taking it means a and b, and
    leaving it means v.
    """

    part: Part
    fixed: Ints
    folds: tuple[Ints, ...] = ()
    offset: float = 0.0

    @classmethod
    def none(cls, whole: Part) -> "Reduction":
        return cls(whole, np.zeros(0, np.int64))

    def lift(self, chosen: Mask, n_columns: int) -> Ints:
        """Return the original columns, given the part's."""
        taken = np.zeros(n_columns, np.bool_)
        taken[self.fixed] = taken[self.part.columns[chosen]] = True
        for hinges, firsts, seconds in reversed(self.folds):
            taken[seconds], taken[hinges] = taken[firsts], ~taken[firsts]
        return np.flatnonzero(taken)

    def keep(self, kept: Mask, fixed: Mask, chosen: Mask, rows: Mask | None = None) -> "Carried":
        """Fix some columns, and keep others on the rows that are left. Carry a cover along."""
        part = self.part
        if kept.all() and (rows is None or rows.all()) and np.diff(part.rows_of.starts).all():
            return self, chosen
        taken = np.flatnonzero(fixed)
        rest, places = part.restrict(
            np.flatnonzero(kept), part.uncovered_by(taken) if rows is None else rows
        )
        offset = self.offset + math.fsum(part.costs[taken])
        all_fixed = np.concatenate([self.fixed, part.columns[taken]])
        return Reduction(rest, all_fixed, self.folds, offset), chosen[places]


Carried = tuple[Reduction, Mask]


def reduce(reduction: Reduction, chosen: Mask, late: Callable[[], bool] = bool) -> Carried:
    """Reduce until nothing changes or it is `late`. A cover `chosen` is carried, no dearer."""
    chosen = chosen.copy()
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not reduction.part.n_rows:
            break
        size = len(chosen)
        reduction, chosen = _drop_dear(reduction, chosen)
        part = reduction.part
        rows, columns = Lines.of(columns_of(part)), Lines.of(part.rows_of)
        fixed = np.zeros(len(chosen), np.bool_)
        begin(part.costs, rows, columns, fixed)
        while settle(part.costs, rows, columns, fixed, chosen) and not late():
            pass
        if late() or not rounds_left:  # a fold may leave a free column, so none comes last
            return reduction.keep(columns.alive, fixed, chosen, rows.alive)
        folds = _find_folds(part.costs, rows, columns)
        if folds.size:
            reduction, chosen = _fold(reduction, folds, chosen)
        reduction, chosen = reduction.keep(columns.alive, fixed, chosen, rows.alive)
        # `settle` reaches its own fixed point, so only the other two rules can start it again.
        if not folds.size and (len(chosen) > 0.98 * size or _is_unit(reduction.part.costs)):
            break
    return reduction, chosen


def columns_of(part: Part) -> Lists:
    return transpose(part.rows_of, np.arange(len(part.costs)), part.n_rows)


def _is_unit(costs: Floats) -> bool:
    return bool((costs == costs[:1]).all())


def _drop_dear(reduction: Reduction, chosen: Mask) -> Carried:
    """Drop the columns that cost no less than the cheapest columns of their rows do together."""
    part = reduction.part
    if _is_unit(part.costs):
        return reduction, chosen
    cheapest = part.least_per_row(part.costs, 1)[:, 0]
    useful = price(part, part.costs[cheapest]) < 0
    useful[cheapest] = True
    chosen[cheapest[~part.uncovered_by(np.flatnonzero(chosen & ~useful))]] = True
    return reduction.keep(useful, np.zeros_like(useful), chosen)


def _find_folds(costs: Floats, rows: Lines, columns: Lines) -> Ints:
    folds = np.empty((3, len(costs) // 2 + 1), np.int64)
    return folds[:, : _list_folds(costs, rows, columns, np.zeros(len(costs), np.bool_), folds)]


@kernel
def _list_folds(costs: Floats, rows: Lines, columns: Lines, busy: Mask, folds: Ints) -> int:
    """List disjoint folds, and remove their rows and all but the first of their columns.

    A hinge v has only the rows {v, a} and {v, b}, where b may be a. If v is no cheaper than
    either, a cover with v and one of them can trade v for the other.
    """
    count = 0
    for hinge in range(len(costs)):
        if busy[hinge] or not columns.alive[hinge] or columns.degree[hinge] > 2:
            continue
        first = second = np.int64(-1)
        fits = True
        own_rows = columns.lists.items[
            columns.lists.starts[hinge] : columns.lists.starts[hinge + 1]
        ]
        for row in own_rows:
            if rows.alive[row]:
                fits &= rows.degree[row] == 2
                for entry in range(rows.lists.starts[row], rows.lists.starts[row + 1] * fits):
                    other = np.int64(rows.lists.items[entry])
                    if other != hinge and columns.alive[other]:
                        first, second = other, first
        if not fits or first < 0 or (second < 0 and columns.degree[hinge] == 2):
            continue
        if second < 0 or second == first:
            second, fits = first, costs[hinge] <= costs[first]
        else:
            pair = costs[first] + costs[second]
            fits = max(costs[first], costs[second]) <= costs[hinge] <= pair
        if fits and not (busy[first] or busy[second]):
            busy[hinge] = busy[first] = busy[second] = True
            folds[0, count], folds[1, count], folds[2, count] = hinge, first, second
            count += 1
            for row in own_rows:
                rows.alive[row] = False
    for fold in range(count):
        columns.alive[folds[0, fold]] = False
        columns.alive[folds[2, fold]] = folds[1, fold] == folds[2, fold]
    return count


def _fold(reduction: Reduction, folds: Ints, chosen: Mask) -> Carried:
    """Give each fold's first column the rows of its second, and the fold's cost."""
    from scipy.sparse import coo_array

    part, (hinges, firsts, seconds) = reduction.part, folds
    costs = part.costs.copy()
    costs[firsts] = (costs[firsts] - costs[hinges]) + costs[seconds] * (firsts != seconds)
    heir = np.arange(len(costs))
    heir[seconds] = firsts
    entries = (part.rows_of.items, heir.repeat(np.diff(part.rows_of.starts)))
    merged = coo_array((np.ones(part.n_entries, np.bool_), entries), (part.n_rows, len(costs)))
    by_column = merged.tocsc()
    rows_of = Lists(by_column.indptr.astype(np.uint32), by_column.indices.astype(np.uint32))
    chosen[firsts] |= chosen[seconds]
    folded = Reduction(
        part._replace(costs=costs.clip(0), rows_of=rows_of),
        reduction.fixed,
        (*reduction.folds, part.columns[folds]),
        reduction.offset + math.fsum(part.costs[hinges]),
    )
    return folded, chosen
