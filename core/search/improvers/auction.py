"""A local search in which rows bid for columns, after Bertsekas's auction for assignment.

It lowers the cost of the chosen columns plus the weight of the uncovered rows. An uncovered row
raises its weight until one of its columns pays for itself, counting the columns that it displaces,
and then by an increment. Once all rows are covered a round ends: the cover is offered to the
incumbent, and costs inflate, so that the columns that earn least drop out.

No step looks at the cover as a whole, so all regions of a large instance improve at once. Weights
start from the Lagrangian multipliers, which price the rows nearly right where the bound is tight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Index
from bdoa.checks import check_range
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
from bdoa.search.improvers.incumbent import Incumbent, merge
from bdoa.search.improvers.protocol import OnCore, Operator, Task
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.stream import Stream, below, new_stream, uniform

# The places in `_Market.record`: the factor on all costs, the rounds so far, the bids of this
# round, and its increment.
_LEVEL, _ROUNDS, _BIDS, _INCREMENT = range(4)
_FIRST_INCREMENT = 0.25
_RECENT_ROWS = 32  # bidders come from the latest uncovered rows, whose surroundings are cached
_OWN_PRICE_SHARE = 0.25  # of a row's usual weight; the rest is the price of a typical row
_HIGHEST_PRICE = 10  # times the median, so that a few dear rows don't set the scale of all
_HIGHEST_LEVEL = 1e3


@dataclass(frozen=True)
class Auction(OnCore, Operator):
    """Bids on a core of `width` columns a row and each row's best `per_row`.

    The increment ε, as a share of a row's usual weight, halves in the first `3·patience` rounds
    and falls on to `increment`. After a round, costs inflate by a share of up to `inflation`·ε^1.5.
    """

    increment: float
    patience: float
    inflation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("increment", "patience", "inflation"):
            check_range(name, getattr(self, name), 1e-4, 1e3)

    def begin(self, space: Space) -> Task:
        return _Bidding(self, space)


class _Market(NamedTuple):
    usual_weight: Floats
    record: Floats
    overlap: Overlap


class _Bidding(Task):
    def __init__(self, auction: Auction, space: Space) -> None:
        self._auction = auction
        part, multipliers = space.whole, space.relaxation.multipliers
        fair = float(part.costs[space.incumbent.chosen].sum()) / part.n_rows
        priced = multipliers[multipliers > 0]
        typical = fair
        if priced.size:
            typical = multipliers.clip(0, _HIGHEST_PRICE * np.median(priced)).mean()
        usual = (1 - _OWN_PRICE_SHARE) * max(typical, 1e-6 * fair) + _OWN_PRICE_SHARE * multipliers
        self._state = Flips.empty(part, multipliers + auction.increment * usual)
        self._market = _Market(
            usual,
            record=np.array([1, 0, 0, _FIRST_INCREMENT]),
            overlap=Overlap.empty(part),
        )
        space.meter.sweep(part, 1)

    def follow(self, space: Space) -> None:
        space.charge(go_to(self._state, space.incumbent.chosen))

    def advance(self, space: Space, work: float) -> None:
        auction = self._auction
        core = space.columns_of(auction.width, auction.per_row)
        rules = (float(auction.increment), float(auction.patience), float(auction.inflation))
        effort, stream = space.effort_of(work), new_stream(space.rng)
        space.charge(_run(self._state, self._market, core, space.incumbent, rules, effort, stream))


@kernel
def _run(
    state: Flips,
    market: _Market,
    core: Lists,
    incumbent: Incumbent,
    rules: tuple[float, float, float],
    effort: int,
    stream: Stream,
) -> int:
    least_increment, patience, inflation = rules
    counts, record = state.counts, market.record
    counts[EFFORT] = 0
    while counts[EFFORT] < effort:
        counts[CLOCK] += 1
        if counts[UNCOVERED]:
            # A round that drags on bids more boldly, or a small increment would never end it.
            haste = max(1.0, record[_BIDS] / (200 + 2 * len(state.weight)))
            record[_BIDS] += 1
            latest = below(stream, min(_RECENT_ROWS, counts[UNCOVERED]))
            row = state.uncovered[counts[UNCOVERED] - 1 - latest]
            _bid(state, market, core, row, record[_INCREMENT] * haste * haste)
        else:
            counts[EFFORT] += merge(incumbent, state.chosen)
            record[_ROUNDS] += 1
            record[_BIDS] = 0
            fading = _FIRST_INCREMENT / np.sqrt(1 + record[_ROUNDS] / patience)
            increment = record[_INCREMENT] = max(least_increment, fading)
            most = inflation * increment * np.sqrt(increment)
            _inflate(state, market, 1 + most * uniform(stream))
    return int(counts[EFFORT])


@inline
def _bid(state: Flips, market: _Market, core: Lists, row: int, increment: float) -> None:
    level = market.record[_LEVEL]
    best, least = core.items[core.starts[row]], np.inf
    for entry in range(core.starts[row], core.starts[row + 1]):
        column = core.items[entry]
        change = _change(state, market, column, level)
        if change < least or (change == least and state.moved_at[column] < state.moved_at[best]):
            best, least = column, change
    state.weight[row] += max(least, 0.0) + increment * level * market.usual_weight[row]
    add(state, best)
    displaced = _most_displaced(state, best, level)
    while displaced != best:
        drop(state, displaced)
        displaced = _most_displaced(state, best, level)


@inline
def _most_displaced(state: Flips, column: Index, level: float) -> Index:
    """Return the neighbour of a new column that saves most by going, or else that column."""
    starts, rows = state.rows_of
    displaced, most = column, 0.0
    for entry in range(starts[column], starts[column + 1]):
        if state.coverage[rows[entry]] == 2:
            other = np.uint32(state.owner[rows[entry]] ^ column)
            saving = level * state.costs[other] - state.loss[other]
            if saving > most:
                displaced, most = other, saving
    state.counts[EFFORT] += 25 + 2 * (starts[column + 1] - starts[column])
    return displaced


@inline
def _change(state: Flips, market: _Market, column: Index, level: float) -> float:
    """Return the change of the objective if a column comes in and those it displaces go."""
    starts, overlap = state.rows_of.starts, market.overlap
    change, count = try_adding(state, overlap, column, level * state.costs[column])
    for number in range(count):
        other = state.owner[overlap.rows[number]]
        relief, overlap.relief[other] = overlap.relief[other], 0
        change -= max(0.0, level * state.costs[other] - state.loss[other] + relief) * (relief > 0)
    state.counts[EFFORT] += 20 + (starts[column + 1] - starts[column]) + 4 * count
    return float(change)


@inline
def _inflate(state: Flips, market: _Market, factor: float) -> None:
    level = market.record[_LEVEL] * factor
    if level > _HIGHEST_LEVEL:  # rescale, which also clears the rounding errors in the losses
        for number in range(state.counts[SIZE]):
            state.loss[state.members[number]] = 0
        for row in range(len(state.weight)):
            state.weight[row] = max(state.weight[row] / level, 1e-6 * market.usual_weight[row])
            if state.coverage[row] == 1:
                state.loss[state.owner[row]] += state.weight[row]
        state.counts[EFFORT] += 4 * len(state.weight)
        level = 1.0
    market.record[_LEVEL] = level
    state.counts[EFFORT] += 50 + 2 * state.counts[SIZE]
    for number in range(state.counts[SIZE] - 1, -1, -1):
        column = state.members[number]
        if state.loss[column] < level * state.costs[column]:
            drop(state, column)
