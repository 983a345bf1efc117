"""Plateau search with penalties, after the DLS-MC of Pullan and Hoos (2006) for cliques.

It starts from all columns, drops redundant ones, and swaps those that are needed for one row only.
Columns that it was able to leave out are penalised, so the next try leaves out others. That finds
small covers which lie where the weights of rows never lead, as in dense graphs.
"""

from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Ints
from bdoa.search.improvers.flips import CLOCK, EFFORT, SIZE, UNCOVERED, Flips, add, drop
from bdoa.search.improvers.incumbent import COST, Incumbent, merge
from bdoa.search.improvers.protocol import Operator, Task
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.stream import Stream, below, new_stream

_TRIES, _STARTED_AT, _LAST_DROPPED = range(3)  # the places in a task's record
_TRIES_PER_PARDON = 10  # every so many tries, each penalty falls by one


@dataclass(frozen=True)
class Plateau(Operator):
    """Sees every column, and no costs."""

    def begin(self, space: Space) -> Task:
        return _OnPlateau(space)


class _OnPlateau(Task):
    def __init__(self, space: Space) -> None:
        self._state = Flips.empty(space.whole, np.ones(space.whole.n_rows))
        self._penalties = np.zeros(len(space.whole.costs), np.int64)
        self._record = np.array([0, 0, -1])

    def advance(self, space: Space, work: float) -> None:
        memory, core = (self._penalties, self._record), space.columns_of(np.inf, 1)
        effort, stream = space.effort_of(work), new_stream(space.rng)
        space.charge(_run(self._state, memory, core, space.incumbent, effort, stream))


@kernel
def _run(
    state: Flips,
    memory: tuple[Ints, Ints],
    core: Lists,
    incumbent: Incumbent,
    effort: int,
    stream: Stream,
) -> int:
    (penalties, record), counts = memory, state.counts
    counts[EFFORT] = 0
    while counts[EFFORT] < effort:
        counts[CLOCK] += 1
        column = _loosest(state, penalties, record[_STARTED_AT], stream)
        if column >= 0:
            record[_LAST_DROPPED] = column
            drop(state, np.uint32(column))
            if counts[UNCOVERED]:
                first, end = core.starts[state.uncovered[0]], core.starts[state.uncovered[0] + 1]
                other = core.items[first + below(stream, end - first - 1)]
                add(state, core.items[end - 1] if other == column else other)
            continue
        cost = 0.0
        for number in range(counts[SIZE]):
            cost += state.costs[state.members[number]]
        if counts[SIZE] and cost <= incumbent.tally[COST]:
            counts[EFFORT] += merge(incumbent, state.chosen)
        record[_TRIES] += 1
        for column in range(len(penalties)):
            if not state.chosen[column]:
                penalties[column] += 1
                if column != record[_LAST_DROPPED]:
                    add(state, np.uint32(column))
            if penalties[column] and record[_TRIES] % _TRIES_PER_PARDON == 0:
                penalties[column] -= 1
        counts[EFFORT] += 4 * len(penalties)
        record[_STARTED_AT] = counts[CLOCK]
    return int(counts[EFFORT])


@inline
def _loosest(state: Flips, penalties: Ints, started_at: int, stream: Stream) -> int:
    """Return the least penalised column that is redundant, else that has one row, else -1."""
    size = state.counts[SIZE]
    best, least, first = np.int64(-1), np.inf, below(stream, size)
    for number in range(first, first + size):
        column = state.members[np.uintp(number if number < size else number - size)]
        if state.loss[column] <= 1:
            key = penalties[column] + 1e9 * state.loss[column]
            if key < least and state.moved_at[column] <= started_at:
                best, least = np.int64(column), key
    state.counts[EFFORT] += 20 + 3 * size // 2
    return int(best)
