"""The kernel of the guided repairs that pick greedily or by regret.

It needs no heap: in a round, each uncovered row names its best column, and many are taken at once.
Scores only fall, so a column that all its uncovered rows name is one that a plain greedy rule takes
too, and the cover is that rule's.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.closures import Bound
from bdoa.search.kernels.jit import bound_kernel, inline
from bdoa.search.kernels.layout import ColumnLayout
from bdoa.search.kernels.stream import Stream
from bdoa.search.repairs.kernel import Scratch, choose, collect, take_up
from bdoa.search.repairs.weights import BY_REGRET, Core, Rows, remember, weigh
from bdoa.search.swarm.population import Covers

_REGRET_LEVELS = 32
_URGENT_SHARE = 0.06  # of the uncovered rows: at least so many are served in a round of regret
_SCANNED_CORE, _SCANNED_GAIN = 4096, 2  # the most columns, and the least uncovered rows for each
_PER_NAMING, _PER_ENTRY, _PER_SCANNED_PLACE = 70, 7, 3  # effort
_PLACE_BITS = 32
_PLACE = (1 << _PLACE_BITS) - 1


class Ballot(NamedTuple):
    """`gains` and `votes` go by place, and `marks` by a row's position in `Rows.open`."""

    gains: Floats
    votes: Floats
    marks: Ints
    at_level: Ints

    @classmethod
    def of(cls, core: Core) -> "Ballot":
        places, n_rows = len(core.columns), len(core.places_of.starts) - 1
        return cls(
            gains=np.zeros(places),
            votes=np.zeros(places),
            marks=np.zeros(n_rows, np.uint32),
            at_level=np.zeros(_REGRET_LEVELS + 1, np.int64),
        )


@bound_kernel
def repair_in_rounds(
    bound: Bound[tuple[ColumnLayout, Core, Scratch, Rows, Ballot]],
    prune: bool,
    partial: Covers,
    repaired: Covers,
    stream: Stream,
) -> tuple[int, int]:
    """Complete each list of columns to a cover. Return how many needed it, and the effort."""
    layout, core, scratch, rows, ballot = bound[0]
    infeasible = scratch.effort[0] = 0
    for member in range(len(partial.sizes)):
        opened = uncovered = take_up(layout, scratch, partial, member)
        infeasible += opened > 0
        weigh(core, scratch, rows, opened, stream)
        _shift_gains(core, scratch, rows, ballot, opened, 1.0)
        while uncovered:
            if core.rule.order == BY_REGRET:
                _regret_round(layout, core, scratch, rows, ballot, uncovered)
            elif _scanning_pays(core, rows, uncovered):
                _scanning_round(layout, core, scratch, rows, ballot, uncovered)
            else:
                _greedy_round(layout, core, scratch, rows, ballot, uncovered)
            uncovered = _keep_uncovered(scratch, rows, uncovered)
        if core.rule.rate:
            remember(core.rule.rate, scratch, rows, opened)
        collect(layout, scratch, prune, repaired, member)
    return infeasible, int(scratch.effort[0])


@inline
def _shift_gains(
    core: Core, scratch: Scratch, rows: Rows, ballot: Ballot, count: int, sign: float
) -> None:
    """Add `sign` times the weight of the first `count` of `scratch.rows` to their columns."""
    starts, places = core.places_of
    for number in range(count):
        row = scratch.rows[number]
        change = sign * rows.weights[row]
        for entry in range(starts[row], starts[row + 1]):
            ballot.gains[places[entry]] += change


@inline
def _key(core: Core, ballot: Ballot, place: int) -> int:
    """Return a whole number that orders as the score does to six digits, and then as the place.

    The highest of such numbers takes one cycle for each, and no branch.
    """
    bits = np.float64(ballot.gains[place] * core.appeals[place]).view(np.int64)
    return int(bits & ~_PLACE | np.int64(place))


@inline
def _best_two(core: Core, scratch: Scratch, ballot: Ballot, row: int) -> tuple[int, int]:
    """Return the keys of a row's best and second-best column, or 0 where it has just one."""
    starts, places = core.places_of
    best = second = 0
    for entry in range(starts[row], starts[row + 1]):
        key = _key(core, ballot, places[entry])
        best, second = max(best, key), max(second, min(best, key))
    scratch.effort[0] += _PER_NAMING + _PER_ENTRY * (starts[row + 1] - starts[row])
    return best, second


@inline
def _take(
    layout: ColumnLayout, core: Core, scratch: Scratch, rows: Rows, ballot: Ballot, key: int
) -> int:
    newly_covered = choose(layout, scratch, core.columns[np.uint32(key & _PLACE)])
    _shift_gains(core, scratch, rows, ballot, newly_covered, -1.0)
    return newly_covered


@inline
def _scanning_pays(core: Core, rows: Rows, count: int) -> bool:
    """Where columns share many uncovered rows, a round of naming yields few of them."""
    entries = count * len(core.places_of.items) // len(rows.open)
    return len(core.columns) <= min(_SCANNED_CORE, entries // _SCANNED_GAIN)


@inline
def _scanning_round(
    layout: ColumnLayout, core: Core, scratch: Scratch, rows: Rows, ballot: Ballot, count: int
) -> None:
    """Take the best column of the whole core, until half of the uncovered rows are covered."""
    covered = 0
    while 2 * covered < count:
        best = 0
        for place in range(len(core.columns)):
            best = max(best, _key(core, ballot, place))
        scratch.effort[0] += _PER_SCANNED_PLACE * len(core.columns)
        covered += _take(layout, core, scratch, rows, ballot, best)


@inline
def _greedy_round(
    layout: ColumnLayout, core: Core, scratch: Scratch, rows: Rows, ballot: Ballot, count: int
) -> None:
    """Take the columns that all their uncovered rows name."""
    for number in range(count):
        row = rows.open[number]
        place = ballot.marks[number] = np.uint32(_best_two(core, scratch, ballot, row)[0] & _PLACE)
        ballot.votes[place] += rows.weights[row]
    unanimous = 0
    for number in range(count):
        place = ballot.marks[np.uintp(unanimous)] = ballot.marks[number]
        unanimous += ballot.votes[place] == ballot.gains[place]
        ballot.votes[place] = 0
    for number in range(unanimous):
        _take(layout, core, scratch, rows, ballot, ballot.marks[number])


@inline
def _regret_round(
    layout: ColumnLayout, core: Core, scratch: Scratch, rows: Rows, ballot: Ballot, count: int
) -> None:
    """Give each of the rows of most regret, if it is still uncovered, its best column."""
    for slot in range(len(ballot.at_level)):
        ballot.at_level[slot] = 0
    for number in range(count):
        best, second = _best_two(core, scratch, ballot, rows.open[number])
        level = ballot.marks[number] = np.uint32(
            _REGRET_LEVELS * (1 - _score(second) / _score(best))
        )
        ballot.at_level[level] += 1
    least, served = _REGRET_LEVELS + 1, 0
    while served < _URGENT_SHARE * count:
        least -= 1
        served += ballot.at_level[least]
    for number in range(count):
        row = rows.open[number]
        if ballot.marks[number] >= least and not scratch.coverage[row]:
            _take(layout, core, scratch, rows, ballot, _best_two(core, scratch, ballot, row)[0])


@inline
def _score(key: int) -> float:
    return float(np.int64(key & ~_PLACE).view(np.float64))


@inline
def _keep_uncovered(scratch: Scratch, rows: Rows, count: int) -> int:
    """Move the rows that are still uncovered to the front, in their order, and count them."""
    kept = 0
    for number in range(count):
        row = rows.open[number]
        rows.open[number], rows.open[np.uintp(kept)] = rows.open[np.uintp(kept)], row
        kept += scratch.coverage[row] == 0
    return kept
