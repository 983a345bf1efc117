"""Folding, as for vertex cover: a column with two rows of two entries merges with its neighbours.

The column in the middle is the *hinge*. Some optimal cover holds either it or both neighbours.
"""

import math

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.search.kernels.jit import kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.rounding import rounding_error
from bdoa.search.reductions.dominance import Lines
from bdoa.search.reductions.reduction import Carried, Reduction


def find_folds(costs: Floats, rows: Lines, columns: Lines, negligible: float) -> Ints:
    """Return the hinges, their first neighbours and their second ones, as three rows."""
    folds = np.empty((3, len(costs) // 2 + 1), np.int64)
    busy = np.zeros(len(costs), np.bool_)
    return folds[:, : _list_folds(costs, rows, columns, negligible, busy, folds)]


@kernel
def _list_folds(
    costs: Floats, rows: Lines, columns: Lines, negligible: float, busy: Mask, folds: Ints
) -> int:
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
        # The fold costs (first - hinge) + second, which is exact if that difference is.
        fits &= abs(rounding_error(costs[first], -costs[hinge])) <= negligible
        if fits and not (busy[first] or busy[second]):
            busy[hinge] = busy[first] = busy[second] = True
            folds[0, count], folds[1, count], folds[2, count] = hinge, first, second
            count += 1
            for row in own_rows:
                rows.alive[row] = False
    for number in range(count):
        columns.alive[folds[0, number]] = False
        columns.alive[folds[2, number]] = folds[1, number] == folds[2, number]
    return count


def fold(reduction: Reduction, folds: Ints, chosen: Mask) -> Carried:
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
    folded = reduction._replace(
        part=part._replace(costs=costs.clip(0), rows_of=rows_of),
        folds=(*reduction.folds, part.columns[folds]),
        offset=reduction.offset + math.fsum(part.costs[hinges]),
    )
    return folded, chosen
