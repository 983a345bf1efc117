"""The kernel that fixes forced columns and removes dominated rows and columns, to a fixed point.

Rows and columns are both *lines*. A line is looked at again only when it has lost an entry, and is
compared only with the lines that cross its sparsest entry, through a 64-bit signature first.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Index, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists

# The comparisons that each side may make: a dense matrix would take quadratic time.
_EFFORT_PER_ENTRY, _LEAST_EFFORT = 25, 200_000
_LINES_PER_CALL = 100_000  # between two looks at the clock
_QUEUED, _EFFORT, _IN_HAND = range(3)  # the places in `Lines.counts`


class Lines(NamedTuple):
    """The rows or the columns. `degree` counts a line's entries in lines that are still alive."""

    lists: Lists
    alive: Mask
    degree: Ints
    signature: Ints
    queue: Ints
    queued: Mask
    counts: Ints

    @classmethod
    def of(cls, lists: Lists) -> "Lines":
        count = len(lists.starts) - 1
        return cls(
            lists,
            alive=np.ones(count, np.bool_),
            degree=np.diff(lists.starts).astype(np.int32),
            signature=np.zeros(count, np.int64),
            queue=np.arange(count, dtype=np.uint32),
            queued=np.ones(count, np.bool_),
            counts=np.array([count, _LEAST_EFFORT + _EFFORT_PER_ENTRY * len(lists.items), 0]),
        )


@kernel
def begin(costs: Floats, rows: Lines, columns: Lines, fixed: Mask) -> None:
    """Sign every line, and fix the free columns."""
    for column in range(len(costs)):
        _sign(columns, rows, column)
        if costs[column] == 0 and columns.degree[column]:
            _fix(rows, columns, fixed, column)
    for row in range(len(rows.alive)):
        _sign(rows, columns, row)


@kernel
def settle(costs: Floats, rows: Lines, columns: Lines, fixed: Mask, chosen: Mask) -> bool:
    """Reduce in place for a while, and tell whether there is more to do.

    If `chosen` is a cover, it stays one and gets no dearer.
    """
    for _ in range(_LINES_PER_CALL):
        # The side in hand is finished before the other gets its turn.
        if columns.counts[_QUEUED] and not (rows.counts[_IN_HAND] and rows.counts[_QUEUED]):
            rows.counts[_IN_HAND] = 0
            column = _next(columns)
            if columns.alive[column] and _is_dominated(costs, rows, columns, chosen, column):
                _remove(columns, rows, column)
        elif rows.counts[_QUEUED]:
            rows.counts[_IN_HAND] = 1
            row = _next(rows)
            if rows.alive[row]:
                sparsest = _sign(rows, columns, row)
                if rows.degree[row] == 1:
                    _fix(rows, columns, fixed, sparsest)
                elif rows.counts[_EFFORT] > 0:
                    _remove_supersets(rows, columns, row, sparsest)
        else:
            return False
    return True


@inline
def _next(lines: Lines) -> int:
    lines.counts[_QUEUED] -= 1
    line = lines.queue[lines.counts[_QUEUED]]
    lines.queued[line] = False
    return int(line)


@kernel
def _sign(lines: Lines, crossing: Lines, line: Index) -> int:
    """Renew a line's signature. Return the sparsest line that crosses it, or -1."""
    starts, items = lines.lists
    signature, sparsest, least = np.int64(0), np.int64(-1), 2**31
    for entry in range(starts[line], starts[line + 1]):
        other = items[entry]
        if crossing.alive[other]:
            signature |= 1 << (np.int64(other) * 0x9E3779B1 >> 20 & 63)
            if crossing.degree[other] < least:
                sparsest, least = np.int64(other), crossing.degree[other]
    lines.signature[line] = signature
    return int(sparsest)


@inline
def _remove(lines: Lines, crossing: Lines, line: Index) -> None:
    starts, items = lines.lists
    lines.alive[line] = False
    for entry in range(starts[line], starts[line + 1]):
        other = items[entry]
        crossing.degree[other] -= 1
        if crossing.alive[other] and not crossing.queued[other]:
            crossing.queued[other] = True
            crossing.queue[crossing.counts[_QUEUED]] = other
            crossing.counts[_QUEUED] += 1


@inline
def _fix(rows: Lines, columns: Lines, fixed: Mask, column: Index) -> None:
    starts, items = columns.lists
    fixed[column] = True
    for entry in range(starts[column], starts[column + 1]):
        if rows.alive[items[entry]]:
            _remove(rows, columns, np.int64(items[entry]))
    columns.alive[column] = False


@inline
def _contains(lines: Lines, crossing: Lines, outer: Index, inner: Index) -> bool:
    if (
        lines.signature[inner] & ~lines.signature[outer]
        or not lines.alive[outer]
        or outer == inner
        or lines.degree[outer] < lines.degree[inner]
    ):
        return False
    starts, items = lines.lists
    at, end = np.int64(starts[outer]), np.int64(starts[outer + 1])
    for entry in range(starts[inner], starts[inner + 1]):
        if crossing.alive[items[entry]]:
            high = end  # bisection, since the outer line may be a hub
            while at < high:
                middle = (at + high) >> 1
                if items[middle] < items[entry]:
                    at = middle + 1
                else:
                    high = middle
            lines.counts[_EFFORT] -= 2
            if at == end or items[at] != items[entry]:
                return False
    return True


@inline
def _is_dominated(costs: Floats, rows: Lines, columns: Lines, chosen: Mask, column: Index) -> bool:
    sparsest = _sign(columns, rows, column)
    if sparsest < 0 or columns.counts[_EFFORT] <= 0:
        return bool(sparsest < 0)
    starts, items = rows.lists
    columns.counts[_EFFORT] -= starts[sparsest + 1] - starts[sparsest]
    for entry in range(starts[sparsest], starts[sparsest + 1]):
        rival = np.int64(items[entry])
        if _contains(columns, rows, rival, column) and costs[rival] <= costs[column]:
            chosen[rival] |= chosen[column]
            return True
    return False


@inline
def _remove_supersets(rows: Lines, columns: Lines, row: int, sparsest: Index) -> None:
    starts, items = columns.lists
    rows.counts[_EFFORT] -= starts[sparsest + 1] - starts[sparsest]
    for entry in range(starts[sparsest], starts[sparsest + 1]):
        if _contains(rows, columns, np.int64(items[entry]), row):
            _remove(rows, columns, np.int64(items[entry]))
