"""A set of columns that changes one at a time, and what each would lose of the rows' weights.

Only chosen columns have a score, so a flip costs the size of its column and no more.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Index, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.relaxation.part import Part

SIZE, UNCOVERED, CLOCK, EFFORT = range(4)  # the places in `Flips.counts`


class Flips(NamedTuple):
    """`members` and `uncovered` are unordered lists; `place` and `slot` find their items."""

    costs: Floats
    rows_of: Lists
    chosen: Mask
    loss: Floats  # the weight of the rows that a chosen column alone covers
    moved_at: Ints
    members: Ints
    place: Ints
    weight: Floats
    coverage: Ints
    owner: Ints  # the XOR of the chosen columns of a row: the column itself when there is one
    uncovered: Ints
    slot: Ints
    counts: Ints

    @classmethod
    def empty(cls, part: Part, weight: Floats) -> "Flips":
        n_rows, n_columns = part.n_rows, len(part.costs)
        return cls(
            part.costs,
            part.rows_of,
            chosen=np.zeros(n_columns, np.bool_),
            loss=np.zeros(n_columns),
            moved_at=np.zeros(n_columns, np.int64),
            members=np.zeros(n_columns, np.uint32),
            place=np.zeros(n_columns, np.uint32),
            weight=weight,
            coverage=np.zeros(n_rows, np.int32),
            owner=np.zeros(n_rows, np.uint32),
            uncovered=np.arange(n_rows, dtype=np.uint32),
            slot=np.arange(n_rows, dtype=np.uint32),
            counts=np.array([0, n_rows, 0, 0]),
        )


class Overlap(NamedTuple):
    """Scratch: the `rows` of a new column that one chosen column alone covers, and for each such
    column their weight, its `relief`."""

    rows: Ints
    relief: Floats

    @classmethod
    def empty(cls, part: Part) -> "Overlap":
        return cls(np.zeros(part.n_rows + 1, np.uint32), np.zeros(len(part.costs)))


@inline
def try_adding(state: Flips, overlap: Overlap, column: Index, cost: float) -> tuple[float, int]:
    """Return `cost` less the weight that the column would cover, and the size of its overlap.

    The caller reads each relief, and sets it back to 0.
    """
    starts, rows = state.rows_of
    count = 0
    for entry in range(starts[column], starts[column + 1]):
        row = overlap.rows[np.uintp(count)] = rows[entry]
        cost -= state.weight[row] * (state.coverage[row] == 0)
        count += state.coverage[row] == 1
    for number in range(count):
        row = overlap.rows[number]
        overlap.relief[state.owner[row]] += state.weight[row]
    return cost, count


@kernel
def go_to(state: Flips, wanted: Mask) -> int:
    """Flip the columns that differ. Return the effort."""
    state.counts[EFFORT] = len(wanted)
    for column in range(len(wanted)):
        if wanted[column] and not state.chosen[column]:
            add(state, np.uint32(column))
        elif state.chosen[column] and not wanted[column]:
            drop(state, np.uint32(column))
    return int(state.counts[EFFORT])


@inline
def add(state: Flips, column: Index) -> None:
    (starts, rows), counts = state.rows_of, state.counts
    loss = 0.0
    for entry in range(starts[column], starts[column + 1]):
        row = rows[entry]
        state.coverage[row] += 1
        if state.coverage[row] == 1:
            counts[UNCOVERED] -= 1
            last = state.uncovered[state.slot[row]] = state.uncovered[np.uintp(counts[UNCOVERED])]
            state.slot[last] = state.slot[row]
            loss += state.weight[row]
        elif state.coverage[row] == 2:
            state.loss[state.owner[row]] -= state.weight[row]
        state.owner[row] ^= column
    state.loss[column], state.chosen[column], state.moved_at[column] = loss, True, counts[CLOCK]
    state.members[np.uintp(counts[SIZE])], state.place[column] = column, counts[SIZE]
    counts[SIZE] += 1
    counts[EFFORT] += 20 + 4 * (starts[column + 1] - starts[column])


@inline
def drop(state: Flips, column: Index) -> None:
    (starts, rows), counts = state.rows_of, state.counts
    for entry in range(starts[column], starts[column + 1]):
        row = rows[entry]
        state.coverage[row] -= 1
        state.owner[row] ^= column
        if state.coverage[row] == 0:
            state.uncovered[np.uintp(counts[UNCOVERED])], state.slot[row] = row, counts[UNCOVERED]
            counts[UNCOVERED] += 1
        elif state.coverage[row] == 1:
            state.loss[state.owner[row]] += state.weight[row]
    state.chosen[column], state.moved_at[column] = False, counts[CLOCK]
    counts[SIZE] -= 1
    last = state.members[state.place[column]] = state.members[np.uintp(counts[SIZE])]
    state.place[last] = state.place[column]
    counts[EFFORT] += 20 + 4 * (starts[column + 1] - starts[column])
