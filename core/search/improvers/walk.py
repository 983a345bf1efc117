"""Row-weighting local search (after Gao, Yao, Weise and Li 2015), for any costs.

It walks among sets of columns that are cheaper than a target and leave some rows uncovered. A move
adds the best column of a random uncovered row and drops the least useful ones until the set is
cheap enough again. Rows gain weight while they are uncovered, which drives the walk on.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.checks import check_range
from bdoa.search.improvers.protocol import WORK_PER_ANSWER, OnCore, Operator, Task
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.kernels.stream import Stream, below, new_stream
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.pricing import Pricing

_SAMPLE = 400  # a drop looks at no more of the chosen columns
_TOUCHES_PER_UNIT = 850  # the walk counts the entries that it touches; so many are a work unit
_SWEEPS_TO_START = 8  # the work of laying out a core
_SIZE, _UNCOVERED, _CLOCK, _TOUCHES = range(4)  # the places in a walk's counts


@dataclass(frozen=True)
class Weighting(OnCore, Operator):
    """When the walk's core is drawn again, the rows keep the share `memory` of their weights."""

    memory: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("memory", self.memory, 0, 1)

    def start(self, pricing: Pricing, columns: Ints, incumbent: Ints, weights: Ints) -> "Walk":
        """Return a walk from these columns, on the present core with them and the incumbent."""
        core = pricing.core(self.width, self.per_row, np.concatenate([columns, incumbent]))
        pricing.meter.sweep(core, _SWEEPS_TO_START)
        return Walk(core, columns, weights, pricing.pricing)

    def faded(self, weights: Ints) -> Ints:
        kept: Ints = np.ceil(self.memory * weights).clip(1).astype(np.int64)
        return kept

    def identity(self, space: Space) -> Hashable:
        return Weighting if space.sees_all(self.width) else self

    def begin(self, space: Space) -> Task:
        return _Walking(self, space)


class _Walking(Task):
    def __init__(self, operator: Weighting, space: Space) -> None:
        self._operator = operator
        self._weights: Ints = np.ones(space.whole.n_rows, np.int64)

    def follow(self, space: Space) -> None:
        incumbent = np.flatnonzero(space.incumbent.chosen)
        self._walk = self._operator.start(space, incumbent, incumbent, self._weights)

    def advance(self, space: Space, work: float) -> None:
        operator, costs, chosen = self._operator, space.whole.costs, space.incumbent.chosen
        if self._walk.pricing != space.pricing and not space.sees_all(operator.width):
            self._weights, incumbent = operator.faded(self._weights), np.flatnonzero(chosen)
            self._walk = operator.start(space, self._walk.columns, incumbent, self._weights)
        found, spent = self._walk.run(costs[chosen].sum(), work / space.strain, space.rng)
        space.meter.spent += spent * space.strain + WORK_PER_ANSWER
        if len(found):
            space.offer_columns(found)


class _ColumnState(NamedTuple):
    """`score` is the weight that a column would cover if added, or uncover if dropped."""

    costs: Floats
    thrift: Floats  # 1/cost
    rows_of: Lists
    score: Ints
    moved_at: Ints
    may_return: Mask  # a dropped column waits until one of its rows changes
    chosen: Ints


class _RowState(NamedTuple):
    columns_of: Lists
    weight: Ints
    coverage: Ints
    owner: Ints  # the XOR of the chosen columns of a row: the column itself when there is one
    uncovered: Ints
    slot: Ints


class Walk:
    """The state of the local search on a core. It writes to `weights`, which outlive it."""

    def __init__(self, core: Part, start: Ints, weights: Ints, pricing: int) -> None:
        n_rows, n_columns = core.n_rows, len(core.costs)
        self.core = core
        self.weights = weights
        self.pricing = pricing
        self._columns = _ColumnState(
            costs=core.costs,
            thrift=(core.costs.max() or 1) / np.maximum(core.costs, core.costs.max() * 1e-200 or 1),
            rows_of=core.rows_of,
            score=np.zeros(n_columns, np.int64),
            moved_at=np.zeros(n_columns, np.int64),
            may_return=np.ones(n_columns, np.bool_),
            chosen=np.zeros(n_columns, np.uint32),
        )
        self._rows = _RowState(
            columns_of=transpose(core.rows_of, np.arange(n_columns), n_rows),
            weight=weights,
            coverage=np.zeros(n_rows, np.int32),
            owner=np.zeros(n_rows, np.uint32),
            uncovered=np.arange(n_rows, dtype=np.uint32),
            slot=np.arange(n_rows, dtype=np.uint32),
        )
        self._counts = np.array([0, n_rows, 0, 0])
        _begin(self._columns, self._rows, self._counts, np.searchsorted(core.columns, start))

    @property
    def columns(self) -> Ints:
        """Where the walk stands, as columns of the instance."""
        return self.core.columns[self._columns.chosen[: self._counts[_SIZE]]]

    def run(self, target: float, work: float, rng: np.random.Generator) -> tuple[Ints, float]:
        """Return the cheapest cover met below the target, empty if none, and the work done."""
        found = np.empty(len(self.core.costs), np.uint32)
        self._counts[_TOUCHES] = 0
        limits = (float(target), int(work * _TOUCHES_PER_UNIT))
        size = _walk(self._columns, self._rows, self._counts, limits, found, new_stream(rng))
        return self.core.columns[found[:size]], int(self._counts[_TOUCHES]) / _TOUCHES_PER_UNIT


@kernel
def _begin(columns: _ColumnState, rows: _RowState, counts: Ints, start: Ints) -> None:
    for row in range(len(rows.weight)):
        _shift_scores(columns, rows, counts, row, rows.weight[row])
    for place in start:
        _add(columns, rows, counts, place)


@kernel
def _walk(
    columns: _ColumnState,
    rows: _RowState,
    counts: Ints,
    limits: tuple[float, int],
    found: Ints,
    stream: Stream,
) -> int:
    target, touches = limits
    found_size, cost = 0, 0.0
    for slot in range(counts[_SIZE]):
        cost += columns.costs[columns.chosen[slot]]
    while counts[_TOUCHES] < touches:
        counts[_CLOCK] += 1
        counts[_TOUCHES] += 60
        added = -1
        if counts[_UNCOVERED]:
            row = rows.uncovered[below(stream, counts[_UNCOVERED])]
            added = _best_to_add(columns, rows, counts, row)
            _add(columns, rows, counts, added)
            cost += columns.costs[added]
        # The margin keeps rounding in the running sum from passing for an improvement.
        while counts[_SIZE] and cost >= target * (1 - 1e-11):
            cost -= columns.costs[_drop(columns, rows, counts, added, stream)]
        if counts[_UNCOVERED] == 0:
            found_size, target = counts[_SIZE], cost
            for slot in range(found_size):
                found[slot] = columns.chosen[slot]
        for slot in range(counts[_UNCOVERED]):
            row = rows.uncovered[slot]
            rows.weight[row] += 1
            starts, places = rows.columns_of
            for entry in range(starts[row], starts[row + 1]):
                columns.score[places[entry]] += 1
            counts[_TOUCHES] += 6 + (starts[row + 1] - starts[row]) // 2
    return found_size


@inline
def _best_to_add(columns: _ColumnState, rows: _RowState, counts: Ints, row: int) -> int:
    starts, places = rows.columns_of
    best, best_merit = places[starts[row]], -1.0
    for entry in range(starts[row], starts[row + 1]):
        place = places[entry]
        merit = columns.score[place] * columns.thrift[place] * columns.may_return[place]
        if merit >= best_merit and (
            merit > best_merit or columns.moved_at[place] < columns.moved_at[best]
        ):
            best, best_merit = place, merit
    counts[_TOUCHES] += 2 * (starts[row + 1] - starts[row])
    return int(best)


@inline
def _add(columns: _ColumnState, rows: _RowState, counts: Ints, place: int) -> None:
    starts, items = columns.rows_of
    score = columns.score[place]
    for entry in range(starts[place], starts[place + 1]):
        row = items[entry]
        rows.coverage[row] += 1
        if rows.coverage[row] == 1:
            counts[_UNCOVERED] -= 1
            last = rows.uncovered[rows.slot[row]] = rows.uncovered[counts[_UNCOVERED]]
            rows.slot[last] = rows.slot[row]
            _shift_scores(columns, rows, counts, row, -rows.weight[row])
        elif rows.coverage[row] == 2:
            columns.score[rows.owner[row]] -= rows.weight[row]
        rows.owner[row] ^= place
    columns.score[place], columns.moved_at[place] = score, counts[_CLOCK]
    columns.chosen[counts[_SIZE]] = place
    counts[_SIZE] += 1
    counts[_TOUCHES] += 3 * (starts[place + 1] - starts[place])


@inline
def _drop(columns: _ColumnState, rows: _RowState, counts: Ints, spared: int, stream: Stream) -> int:
    """Drop the column of least loss for its cost, the oldest of equals; `spared` if alone."""
    size = counts[_SIZE]
    span = min(size, _SAMPLE)
    first = below(stream, size) if span < size else 0
    worst_slot, least, oldest = np.intp(0), np.inf, 0
    for step in range(first, first + span):
        slot = np.uintp(step if step < size else step - size)
        place = columns.chosen[slot]
        merit = columns.score[place] * columns.thrift[place]
        if (
            merit <= least
            and place != spared
            and (merit < least or columns.moved_at[place] < oldest)
        ):
            worst_slot, least, oldest = np.intp(slot), merit, columns.moved_at[place]
    place = columns.chosen[worst_slot]
    counts[_SIZE] -= 1
    columns.chosen[worst_slot] = columns.chosen[size - 1]

    starts, items = columns.rows_of
    score = columns.score[place]
    for entry in range(starts[place], starts[place + 1]):
        row = items[entry]
        rows.coverage[row] -= 1
        rows.owner[row] ^= place
        if rows.coverage[row] == 0:
            rows.uncovered[counts[_UNCOVERED]], rows.slot[row] = row, counts[_UNCOVERED]
            counts[_UNCOVERED] += 1
            _shift_scores(columns, rows, counts, row, rows.weight[row])
        elif rows.coverage[row] == 1:
            columns.score[rows.owner[row]] += rows.weight[row]
    columns.score[place], columns.moved_at[place] = score, counts[_CLOCK]
    columns.may_return[place] = False
    counts[_TOUCHES] += 40 + span + 3 * (starts[place + 1] - starts[place])
    return int(place)


@inline
def _shift_scores(
    columns: _ColumnState, rows: _RowState, counts: Ints, row: int, change: int
) -> None:
    starts, places = rows.columns_of
    for entry in range(starts[row], starts[row + 1]):
        columns.score[places[entry]] += change
        columns.may_return[places[entry]] = True
    counts[_TOUCHES] += 12 + (starts[row + 1] - starts[row]) * 3 // 4
