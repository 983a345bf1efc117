"""The repair and pruning kernel.

Gains are kept exact for the whole shortlist. A pick scans them in cost order, a block at a time,
through a single-precision filter, and stops where no dearer column can win. What passes the
filter is scored in double precision, so the pick is the one that a plain scan makes: the least
score, then the cheaper column, then the earlier one.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.jit import inline, kernel
from bdoa.search.layout import Layout
from bdoa.search.shortlist import Shortlist, insert, score
from bdoa.search.simd import BLOCK, add_block, contenders, lowest_bit
from bdoa.search.stream import Stream, below, uniform
from bdoa.search.swarm import Covers


class Scratch(NamedTuple):
    """One search's working memory. `chosen` has a bit for each column, dearest first."""

    coverage: Ints
    rows: Ints
    chosen: Ints
    gains: Ints
    least_scores: Floats
    least_places: Ints

    @classmethod
    def for_shortlist(cls, layout: Layout, shortlist: Shortlist) -> "Scratch":
        n_rows = len(shortlist.places_of.starts) - 1
        return cls(
            coverage=np.zeros(n_rows, np.int32),
            rows=np.zeros(n_rows + 1, np.uint32),
            chosen=np.zeros(-(-len(layout.costs) // 64), np.int64),
            gains=np.zeros(
                len(shortlist.floors), np.uint8 if shortlist.sizes.max() < 256 else np.int32
            ),
            least_scores=np.zeros(shortlist.rule.choices),
            least_places=np.zeros(shortlist.rule.choices, np.int64),
        )


@kernel
def repair_all(
    layout: Layout,
    shortlist: Shortlist,
    scratch: Scratch,
    prune: bool,
    partial: Covers,
    repaired: Covers,
    stream: Stream,
) -> tuple[int, int, int]:
    """Complete each list of columns to a cover. Count infeasible lists, uncovered rows, picks."""
    infeasible = repaired_rows = picks = 0
    for member in range(len(partial.sizes)):
        for row in range(len(scratch.coverage)):
            scratch.coverage[row] = 0
        for place in range(partial.sizes[member]):
            _choose(layout, scratch, partial.columns[member, place])

        uncovered = 0
        for row in range(len(scratch.coverage)):
            scratch.rows[np.uintp(uncovered)] = row
            uncovered += scratch.coverage[row] == 0
        infeasible += uncovered > 0
        repaired_rows += uncovered
        # Gains start at zero, and are back there once every row is covered.
        _shift_gains(shortlist, scratch, uncovered, 1)
        while uncovered:
            column = shortlist.columns[_pick(shortlist, scratch, stream)]
            newly_covered = 0
            for entry in range(layout.rows_of.starts[column], layout.rows_of.starts[column + 1]):
                scratch.rows[np.uintp(newly_covered)] = layout.rows_of.items[entry]
                newly_covered += scratch.coverage[layout.rows_of.items[entry]] == 0
            _choose(layout, scratch, column)
            _shift_gains(shortlist, scratch, newly_covered, -1)
            uncovered -= newly_covered
            picks += 1
        _collect(layout, scratch, prune, repaired, member)
    return infeasible, repaired_rows, picks


@inline
def _choose(layout: Layout, scratch: Scratch, column: int) -> None:
    bit = len(layout.costs) - 1 - layout.rank[column]
    scratch.chosen[np.uintp(bit >> 6)] |= 1 << (bit & 63)
    for entry in range(layout.rows_of.starts[column], layout.rows_of.starts[column + 1]):
        scratch.coverage[layout.rows_of.items[entry]] += 1


@inline
def _shift_gains(shortlist: Shortlist, scratch: Scratch, count: int, sign: int) -> None:
    """Add `sign` to the gain of each column, for each of the first `count` of `scratch.rows`."""
    gains, places_of = scratch.gains, shortlist.places_of
    for number in range(count):
        row = scratch.rows[number]
        if len(shortlist.dense):
            for start in range(0, len(gains), BLOCK):
                add_block(gains, start, shortlist.dense, row * len(gains) + start, sign)
        else:
            for entry in range(places_of.starts[row], places_of.starts[row + 1]):
                gains[places_of.items[entry]] += sign


@inline
def _pick(shortlist: Shortlist, scratch: Scratch, stream: Stream) -> int:
    gains, rule = scratch.gains, shortlist.rule
    floors, offsets = shortlist.floors, shortlist.offsets
    top_gain = gains[0]
    for place in range(len(gains)):
        top_gain = max(top_gain, gains[place])

    count, limit, filter_limit = 0, np.inf, np.float32(np.inf)
    for start in range(0, len(gains), BLOCK):
        if shortlist.costs[start] / top_gain > limit:
            break
        passed = contenders(gains, floors, offsets, start, filter_limit)
        while passed:
            place = np.uintp(start + lowest_bit(passed))
            passed &= passed - 1
            value = score(
                shortlist.costs[place], shortlist.sizes[place], gains[place], rule.penalty
            )
            # Noise only raises a score, so it is drawn just for columns that could still win.
            if rule.noise:
                value *= 1 + rule.noise * uniform(stream)
            if value < limit or count < rule.choices:
                count = insert(scratch.least_scores, scratch.least_places, count, value, place)
                if count == rule.choices:
                    limit = scratch.least_scores[count - 1]
                    filter_limit = np.float32(limit * shortlist.scale)
                    passed &= contenders(gains, floors, offsets, start, filter_limit)
    return int(scratch.least_places[below(stream, count) if rule.choices > 1 else 0])


@inline
def _collect(layout: Layout, scratch: Scratch, prune: bool, repaired: Covers, member: int) -> None:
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
