"""The kernel of the paper's repairs, and of pruning.

Gains are kept exact for the whole shortlist. A pick scans them in cost order, a block at a time,
through a single-precision filter, and stops where no dearer column can win. What passes the
filter is scored in double precision, so the pick is the one that a plain scan makes: the least
score, then the cheaper column, then the earlier one. On a long and sparse shortlist a `Tournament`
spares most of the scan; the picks and the counted effort stay those of the scan. It has a kernel of
its own, so that small instances neither compile it nor pass its arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.closures import Bound, caller
from bdoa.search.kernels.jit import bound_kernel, inline
from bdoa.search.kernels.layout import ColumnLayout
from bdoa.search.kernels.ranking import insert
from bdoa.search.kernels.simd import BLOCK, add_block, contenders, lowest_bit, zeros_in
from bdoa.search.kernels.stream import Stream, below, peek, skip
from bdoa.search.repairs.shortlist import Shortlist, score
from bdoa.search.repairs.tournament import (
    Tournament,
    build,
    lower_gain,
    pass_over,
    refresh,
    top_gain,
)
from bdoa.search.swarm.population import Covers

# Effort, fitted to CPU time on generated instances. A work unit is `EFFORT_PER_UNIT` of it.
EFFORT_PER_UNIT = 6000
_PER_REPAIRED_ROW, _PER_PICK, _PER_SCORE, _PER_SCANNED_BLOCK = 175, 210, 200, 25
_PER_CHOSEN_ENTRY, _PER_ADDED_BLOCK, _PER_ADDED_ENTRY = 4, 4, 3
BYTE_GAINS = 256  # gains below this fit a byte; larger ones get a kernel of their own
GAIN_TYPES: tuple[type[np.integer[Any]], ...] = (np.uint8, np.int32)
_PICKS_PER_TOP_GAIN = 4  # gains only fall, so a stale top is still a bound


class Scratch(NamedTuple):
    """One search's working memory. `chosen` has a bit for each column, dearest first.

    `coverage` is padded to whole blocks, with rows that are always covered.
    """

    coverage: Ints
    rows: Ints
    chosen: Ints
    gains: Ints
    least_scores: Floats
    least_places: Ints
    effort: Ints

    @classmethod
    def for_covers(cls, layout: ColumnLayout, n_rows: int) -> "Scratch":
        """Return what `take_up`, `choose` and `collect` need."""
        return cls(
            coverage=np.ones(-(-n_rows // BLOCK) * BLOCK, np.int32),
            rows=np.zeros(n_rows + 1, np.uint32),
            chosen=np.zeros(-(-len(layout.costs) // 64), np.int64),
            gains=np.zeros(0, GAIN_TYPES[0]),
            least_scores=np.zeros(0),
            least_places=np.zeros(0, np.int64),
            effort=np.zeros(1, np.int64),
        )

    @classmethod
    def for_shortlist(cls, layout: ColumnLayout, shortlist: Shortlist) -> "Scratch":
        gain_type = GAIN_TYPES[0] if shortlist.sizes.max() < BYTE_GAINS else GAIN_TYPES[1]
        return cls.for_covers(layout, len(shortlist.places_of.starts) - 1)._replace(
            gains=np.zeros(len(shortlist.floors), gain_type),
            least_scores=np.zeros(shortlist.rule.choices),
            least_places=np.zeros(shortlist.rule.choices, np.int64),
        )


# What every repair's kernel returns and takes, after that to which it is bound.
call_repair = caller((0, 0), True, Covers.empty(0, 0), Covers.empty(0, 0), np.zeros(1, np.uint64))


@bound_kernel
def repair_by_scan(
    bound: Bound[tuple[ColumnLayout, Shortlist, Scratch]],
    prune: bool,
    partial: Covers,
    repaired: Covers,
    stream: Stream,
) -> tuple[int, int]:
    """Complete each list of columns to a cover. Return how many needed it, and the effort."""
    layout, shortlist, scratch = bound[0]
    infeasible = picks = scratch.effort[0] = 0
    for member in range(len(partial.sizes)):
        uncovered, top = _start(layout, shortlist, scratch, partial, member), 0
        infeasible += uncovered > 0
        while uncovered:
            if picks % _PICKS_PER_TOP_GAIN == 0 or top == 0:
                top = _top_gain(scratch.gains)
            column = shortlist.columns[_pick(shortlist, scratch, top, stream)]
            newly_covered = choose(layout, scratch, column)
            _shift_gains(shortlist, scratch, newly_covered, -1)
            uncovered -= newly_covered
            picks += 1
            skip(stream, len(layout.costs))  # each pick has a number of the stream for each column
        collect(layout, scratch, prune, repaired, member)
    return infeasible, _effort(scratch, picks)


@bound_kernel
def repair_by_tree(
    bound: Bound[tuple[ColumnLayout, Shortlist, Scratch, Tournament]],
    prune: bool,
    partial: Covers,
    repaired: Covers,
    stream: Stream,
) -> tuple[int, int]:
    """Do what `repair_by_scan` does."""
    layout, shortlist, scratch, tree = bound[0]
    starts, places = shortlist.places_of
    infeasible = picks = scratch.effort[0] = 0
    for member in range(len(partial.sizes)):
        uncovered, top = _start(layout, shortlist, scratch, partial, member), 0
        if uncovered:
            infeasible += 1
            build(tree, shortlist, scratch.gains)
        while uncovered:
            if picks % _PICKS_PER_TOP_GAIN == 0 or top == 0:
                top = top_gain(tree, top)
            column = shortlist.columns[_pick_by_tree(tree, shortlist, scratch, top, stream)]
            for number in range(choose(layout, scratch, column)):
                first, end = starts[scratch.rows[number]], starts[scratch.rows[number] + 1]
                scratch.effort[0] += _PER_ADDED_ENTRY * (end - first)
                for entry in range(first, end):
                    lower_gain(tree, shortlist, scratch.gains, places[entry])
                uncovered -= 1
            picks += 1
            skip(stream, len(layout.costs))
        collect(layout, scratch, prune, repaired, member)
    return infeasible, _effort(scratch, picks)


@inline
def _start(
    layout: ColumnLayout, shortlist: Shortlist, scratch: Scratch, partial: Covers, member: int
) -> int:
    """Choose a member's columns, and set the gains. Return the number of uncovered rows."""
    uncovered = take_up(layout, scratch, partial, member)
    # Gains start at zero, and are back there once every row is covered.
    _shift_gains(shortlist, scratch, uncovered, 1)
    return uncovered


@inline
def take_up(layout: ColumnLayout, scratch: Scratch, partial: Covers, member: int) -> int:
    """Choose a member's columns. Put the uncovered rows in `scratch.rows`, and count them."""
    (starts, rows), coverage, n_rows = layout.rows_of, scratch.coverage, len(scratch.rows) - 1
    for row in range(n_rows):
        coverage[row] = 0
    entries = uncovered = 0
    for place in range(partial.sizes[member]):
        column = partial.columns[member, place]
        _mark(layout, scratch, column)
        first, end = starts[column], starts[column + 1]
        entries += end - first
        for entry in range(first, end):
            coverage[rows[entry]] += 1
    for start in range(0, n_rows, BLOCK):
        zeros = zeros_in(coverage, start)
        while zeros:
            scratch.rows[np.uintp(uncovered)] = start + lowest_bit(zeros)
            zeros &= zeros - 1
            uncovered += 1
    scratch.effort[0] += _PER_CHOSEN_ENTRY * entries + _PER_REPAIRED_ROW * uncovered + 2 * n_rows
    return uncovered


@inline
def _mark(layout: ColumnLayout, scratch: Scratch, column: int) -> None:
    bit = len(layout.costs) - 1 - layout.rank[column]
    scratch.chosen[np.uintp(bit >> 6)] |= 1 << (bit & 63)


@inline
def _effort(scratch: Scratch, picks: int) -> int:
    return int(scratch.effort[0] + picks * (_PER_PICK + len(scratch.gains) // 4))


@inline
def choose(layout: ColumnLayout, scratch: Scratch, column: int) -> int:
    """Add a column. Put the rows that it is the first to cover in `scratch.rows`; count them."""
    _mark(layout, scratch, column)
    first, end = layout.rows_of.starts[column], layout.rows_of.starts[column + 1]
    scratch.effort[0] += _PER_CHOSEN_ENTRY * (end - first)
    newly_covered = 0
    for entry in range(first, end):
        row = scratch.rows[np.uintp(newly_covered)] = layout.rows_of.items[entry]
        newly_covered += scratch.coverage[row] == 0
        scratch.coverage[row] += 1
    return newly_covered


@inline
def _top_gain(gains: Ints) -> int:
    top = gains[0]
    for place in range(len(gains)):
        top = max(top, gains[place])
    return int(top)


@inline
def _shift_gains(shortlist: Shortlist, scratch: Scratch, count: int, sign: int) -> None:
    """Add `sign` to the gain of each column, for each of the first `count` of `scratch.rows`."""
    gains, (starts, places), entries = scratch.gains, shortlist.places_of, 0
    for number in range(count):
        row = scratch.rows[number]
        if len(shortlist.dense):
            for start in range(0, len(gains), BLOCK):
                add_block(gains, start, shortlist.dense, row * len(gains) + start, sign)
        else:
            first, end = starts[row], starts[row + 1]
            entries += end - first
            for entry in range(first, end):
                gains[places[entry]] += sign
    by_blocks = count * shortlist.charged_blocks
    scratch.effort[0] += _PER_ADDED_BLOCK * by_blocks if by_blocks else _PER_ADDED_ENTRY * entries


class _Standing(NamedTuple):
    """How many columns a pick holds so far, and the score to beat, also as the filter takes it."""

    held: int
    limit: float
    filter_limit: np.float32


@inline
def _pick(shortlist: Shortlist, scratch: Scratch, top: int, stream: Stream) -> int:
    reach = np.float32(top * (1 + shortlist.rule.penalty))
    standing = _Standing(0, np.inf, np.float32(np.inf))
    start = 0
    while start < len(scratch.gains):
        if shortlist.floors[np.uintp(start)] > standing.filter_limit * reach:
            break
        standing = _scan_block(shortlist, scratch, start, standing, stream)
        start += BLOCK
    scratch.effort[0] += _PER_SCANNED_BLOCK * (start // BLOCK)
    return _draw(shortlist, scratch, standing.held, stream)


@inline
def _pick_by_tree(
    tree: Tournament, shortlist: Shortlist, scratch: Scratch, top: int, stream: Stream
) -> int:
    reach = np.float32(top * (1 + shortlist.rule.penalty))
    standing = _Standing(0, np.inf, np.float32(np.inf))
    block, end = 0, len(tree.tied)
    while True:
        limits = (standing.limit, standing.filter_limit)
        block, ties = pass_over(tree, shortlist, (block, end), limits, stream)
        scratch.effort[0] += _PER_SCORE * ties
        if block == end:
            break
        standing = _scan_block(shortlist, scratch, block * BLOCK, standing, stream)
        if tree.stale[block]:
            refresh(tree, shortlist, scratch.gains, block)
        block += 1
        end = _scan_end(shortlist, block, end, standing.filter_limit * reach)
    scratch.effort[0] += _PER_SCANNED_BLOCK * end
    return _draw(shortlist, scratch, standing.held, stream)


@inline
def _scan_end(shortlist: Shortlist, low: int, high: int, dearest: np.float32) -> int:
    """Return the first block of a range that starts above `dearest`, or the range's end."""
    while low < high and shortlist.floors[(high - 1) * BLOCK] > dearest:
        middle = (low + high) // 2
        if shortlist.floors[middle * BLOCK] > dearest:
            high = middle
        else:
            low = middle + 1
    return high


@inline
def _scan_block(
    shortlist: Shortlist, scratch: Scratch, start: int, standing: _Standing, stream: Stream
) -> _Standing:
    gains, rule = scratch.gains, shortlist.rule
    floors, offsets = shortlist.floors, shortlist.offsets
    count, limit, filter_limit = standing
    passed = contenders(gains, floors, offsets, start, filter_limit)
    while passed:
        place = np.uintp(start + lowest_bit(passed))
        passed &= passed - 1
        scratch.effort[0] += _PER_SCORE
        value = score(shortlist.costs[place], shortlist.sizes[place], gains[place], rule.penalty)
        # Noise only raises a score, so just the columns that could still win look theirs up.
        if rule.noise:
            value *= 1 + rule.noise * peek(stream, shortlist.columns[place] + 1)
        if value < limit or count < rule.choices:
            count = insert(scratch.least_scores, scratch.least_places, count, value, place)
            if count == rule.choices:
                limit = scratch.least_scores[count - 1]
                filter_limit = np.float32(limit * shortlist.scale)
                passed &= contenders(gains, floors, offsets, start, filter_limit)
    return _Standing(count, limit, filter_limit)


@inline
def _draw(shortlist: Shortlist, scratch: Scratch, held: int, stream: Stream) -> int:
    return int(scratch.least_places[below(stream, held) if shortlist.rule.choices > 1 else 0])


@inline
def collect(
    layout: ColumnLayout, scratch: Scratch, prune: bool, repaired: Covers, member: int
) -> None:
    """Move the chosen columns to `repaired`, dearest first, without the redundant ones."""
    starts, rows = layout.rows_of
    size, cost = 0, 0.0
    for word in range(len(scratch.chosen)):
        bits, scratch.chosen[word] = scratch.chosen[word], 0
        while bits:
            column = layout.by_cost[len(layout.costs) - 1 - 64 * word - lowest_bit(bits)]
            bits &= bits - 1
            needed = not prune
            for entry in range(starts[column], starts[column + 1]):
                if scratch.coverage[rows[entry]] == 1:
                    needed = True
                    break
            if needed:
                repaired.columns[member, size] = column
                size += 1
                cost += layout.costs[column]
            else:
                for entry in range(starts[column], starts[column + 1]):
                    scratch.coverage[rows[entry]] -= 1
    repaired.sizes[member], repaired.costs[member] = size, cost
