"""A local search for equal costs, after the vertex weighting of Zhang et al. (2020).

It holds one column fewer than the best cover. A move takes a random uncovered row, and scores each
of its columns together with the best column to drop for it. Only where no such pair helps does one
uncovered row gain weight, so the weights change far more slowly than in `walk.py`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Index, Ints, Mask
from bdoa.search.improvers.flips import (
    CLOCK,
    EFFORT,
    SIZE,
    UNCOVERED,
    Flips,
    Overlap,
    add,
    drop,
    go_to,
    try_adding,
)
from bdoa.search.improvers.protocol import OnCore, Operator, Task
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.stream import Stream, below, new_stream

_TENURE = 3  # the moves for which a column stays as it was put
_SAMPLE = 50  # of the chosen columns, among which a move seeks one to drop far from its row
_MOST_ENTRIES = 5000  # a move looks at its row's columns until they have so many
_COVERED_AT, _CHANGES, _FAR = range(3)  # the places in `_Journal.record`


@dataclass(frozen=True)
class Swap(OnCore, Operator):
    """A usual row starts with the weight `inertia`, and gains 1 at a time. It sees no costs."""

    inertia: float

    def begin(self, space: Space) -> Task:
        return _Swapping(self, space)


# What `solve` adds to the operators of `BDOAPlus-v1` where all costs are equal.
SWAPS = (
    Swap("swap", width=4, per_row=8, inertia=100),
    Swap("quick-swap", width=4, per_row=8, inertia=4),
)


class _Journal(NamedTuple):
    """`cover` is the latest that the search met, and `changed` lists the columns flipped since."""

    cover: Mask
    changed: Ints
    record: Ints
    overlap: Overlap


class _Swapping(Task):
    def __init__(self, swap: Swap, space: Space) -> None:
        self._swap = swap
        part, n_columns = space.whole, len(space.whole.costs)
        sizes = part.spread(np.ones(n_columns))
        # Rows of few columns weigh more. Whole weights leave no rounding error in the losses.
        self._state = Flips.empty(part, np.ceil(swap.inertia * np.sqrt(sizes.mean() / sizes)))
        self._notes = _Journal(
            cover=np.zeros(n_columns, np.bool_),
            changed=np.zeros(n_columns, np.uint32),
            record=np.zeros(3, np.int64),
            overlap=Overlap.empty(part),
        )
        space.meter.sweep(part, 2)

    def follow(self, space: Space) -> None:
        space.charge(go_to(self._state, space.incumbent.chosen))
        self._notes.cover[:] = self._state.chosen
        self._notes.record[[_COVERED_AT, _CHANGES]] = self._state.counts[CLOCK], 0

    def advance(self, space: Space, work: float) -> None:
        state, notes = self._state, self._notes
        core = space.columns_of(self._swap.width, self._swap.per_row)
        covered_at = notes.record[_COVERED_AT]
        space.charge(_run(state, notes, core, space.effort_of(work), new_stream(space.rng)))
        if notes.record[_COVERED_AT] > covered_at:
            space.offer(notes.cover)


@kernel
def _run(state: Flips, notes: _Journal, core: Lists, effort: int, stream: Stream) -> int:
    counts = state.counts
    counts[EFFORT] = 0
    while counts[EFFORT] < effort and counts[SIZE]:
        counts[CLOCK] += 1
        far = _least_useful(state, notes, stream)
        if not counts[UNCOVERED]:
            _note_cover(state, notes)
            _note_change(state, notes, far)
            drop(state, far)
            continue
        row = state.uncovered[below(stream, counts[UNCOVERED])]
        added, dropped, change = _best_pair(state, notes, core, row, far, stream)
        _note_change(state, notes, added)
        _note_change(state, notes, dropped)
        add(state, added)
        drop(state, dropped)
        if change >= 0 and counts[UNCOVERED]:
            state.weight[state.uncovered[below(stream, counts[UNCOVERED])]] += 1
    return int(counts[EFFORT])


@inline
def _is_free(state: Flips, column: Index) -> bool:
    return bool(state.counts[CLOCK] - state.moved_at[column] > _TENURE)


@inline
def _least_useful(state: Flips, notes: _Journal, stream: Stream) -> Index:
    """Return the column of least loss, the oldest of equals, among a sample and the last one."""
    size, far = state.counts[SIZE], np.uint32(notes.record[_FAR])
    first = below(stream, size)
    if not (state.chosen[far] and _is_free(state, far)):
        far = state.members[first]
    for number in range(first, first + min(_SAMPLE, size)):
        column = state.members[np.uintp(number if number < size else number - size)]
        if (
            state.loss[column] <= state.loss[far]
            and _is_free(state, column)
            and (
                state.loss[column] < state.loss[far] or state.moved_at[column] < state.moved_at[far]
            )
        ):
            far = column
    state.counts[EFFORT] += 80 + 2 * min(_SAMPLE, size)
    notes.record[_FAR] = far
    return far


@inline
def _best_pair(
    state: Flips, notes: _Journal, core: Lists, row: int, far: Index, stream: Stream
) -> tuple[Index, Index, float]:
    """Return a column of the row, one to drop, and the change of the uncovered weight."""
    start, size = np.int64(core.starts[row]), int(core.starts[row + 1] - core.starts[row])
    first, end = below(stream, size), state.counts[EFFORT] + 2 * _MOST_ENTRIES
    added, dropped, least, oldest = core.items[start + first], far, np.inf, 0
    for number in range(first, first + size):
        column = core.items[np.uintp(start + (number if number < size else number - size))]
        if _is_free(state, column):
            other, change = _best_partner(state, notes, column, far)
            age = state.moved_at[column] + state.moved_at[other]
            if change < least or (change == least and age < oldest):
                added, dropped, least, oldest = column, other, change, age
            if state.counts[EFFORT] > end:
                break
    return added, dropped, least


@inline
def _best_partner(state: Flips, notes: _Journal, column: Index, far: Index) -> tuple[Index, float]:
    starts, overlap = state.rows_of.starts, notes.overlap
    change, count = try_adding(state, overlap, column, 0.0)
    partner, least = far, state.loss[far]
    for number in range(count):
        other = state.owner[overlap.rows[number]]
        loss, overlap.relief[other] = state.loss[other] - overlap.relief[other], 0
        if loss < least and _is_free(state, other):
            partner, least = other, loss
    state.counts[EFFORT] += 25 + 2 * (starts[column + 1] - starts[column]) + 4 * count
    return partner, least + change


@inline
def _note_change(state: Flips, notes: _Journal, column: Index) -> None:
    if state.moved_at[column] <= notes.record[_COVERED_AT]:
        notes.changed[notes.record[_CHANGES]] = column
        notes.record[_CHANGES] += 1


@inline
def _note_cover(state: Flips, notes: _Journal) -> None:
    """On a large instance covers come too quickly to offer each, or even to copy it."""
    for number in range(notes.record[_CHANGES]):
        notes.cover[notes.changed[number]] = state.chosen[notes.changed[number]]
    notes.record[_COVERED_AT], notes.record[_CHANGES] = state.counts[CLOCK] - 1, 0
