"""A tree over the blocks of a long shortlist, by which a pick passes over most of them.

A node knows the least score below it, how many columns tie for that, and how low the filter's limit
must be to stop them and to stop the others. So a pick visits the blocks in the scan's order, leaves
out those that would change nothing, and can tell how many columns the scan would have scored there.

With noise, each tied column has its own number of the stream in each pick, and the least wins. That
takes a look at every tie, which the lists of a `_SHELF` of blocks make as cheap as it can be.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.search.kernels.jit import inline
from bdoa.search.kernels.simd import BLOCK, contenders, lowest_bit
from bdoa.search.kernels.stream import Stream, peek
from bdoa.search.repairs.shortlist import Shortlist, score

_LEAST, _TIES, _TIED_KEY, _OTHER_KEY = range(4)
_SHELF = 32
_KEY_MARGIN = 1 - 2.5e-7  # more than the filter's rounding, and less than its own margin
# What the tree costs, in blocks scanned: for a pick, and for each gain that the pick lowers.
_PER_PICK, _PER_LOWERED_GAIN = 350, 8
# Among equal costs, a scan stops ties quickly, or else the tree must look at them too.
_PER_PICK_AMONG_TIES = 1100
LEAST_TREE_COLUMNS = _PER_PICK * BLOCK


class Tournament(NamedTuple):
    """Node 1 is the root, i has the children 2i and 2i + 1, and the blocks are the latter half.

    Gains only fall, so a key stays a lower bound, and a block is `stale` until a pick visits it.
    """

    nodes: Floats
    tied: Ints  # for each block, a bit for each column that has its least score
    stale: Bits
    with_gain: Ints  # how many columns have each gain
    shelved: Ints  # for each shelf, the columns that have its least score
    is_shelved: Bits

    @classmethod
    def for_shortlist(cls, shortlist: Shortlist) -> "Tournament":
        blocks = len(shortlist.floors) // BLOCK
        leaves = 1 << (blocks - 1).bit_length()
        return cls(
            nodes=np.tile([np.inf, 0, np.inf, np.inf], (2 * leaves, 1)),
            tied=np.zeros(blocks, np.int64),
            stale=np.zeros(blocks, np.uint8),
            with_gain=np.zeros(int(shortlist.sizes.max()) + 1, np.int64),
            shelved=np.zeros(blocks * BLOCK if shortlist.rule.noise else 0, np.uint32),
            is_shelved=np.zeros(-(-blocks // _SHELF), np.uint8),
        )


def tree_pays(shortlist: Shortlist) -> bool:
    """Tell whether a tree is quicker than a plain scan."""
    if shortlist.charged_blocks:
        return False
    starts, items = shortlist.places_of
    lowered = len(items) / len(shortlist.columns) * len(items) / (len(starts) - 1)
    rule, are_equal = shortlist.rule, shortlist.costs[0] == shortlist.costs[-1]
    per_pick = _PER_PICK_AMONG_TIES if are_equal and (rule.noise or not rule.penalty) else _PER_PICK
    return len(shortlist.floors) // BLOCK > per_pick + _PER_LOWERED_GAIN * lowered


@inline
def build(tree: Tournament, shortlist: Shortlist, gains: Ints) -> None:
    for gain in range(len(tree.with_gain)):
        tree.with_gain[gain] = 0
    for place in range(len(gains)):
        tree.with_gain[gains[place]] += 1
    for block in range(len(tree.tied)):
        _summarize(tree, shortlist, gains, block)
    for node in range(len(tree.nodes) // 2 - 1, 0, -1):
        _merge(tree.nodes, node)


@inline
def lower_gain(tree: Tournament, shortlist: Shortlist, gains: Ints, place: int) -> None:
    tree.with_gain[gains[place]] -= 1
    gains[place] -= 1
    tree.with_gain[gains[place]] += 1
    block = place // BLOCK
    tree.stale[block] = 1
    if tree.tied[block] >> (place % BLOCK) & 1:
        refresh(tree, shortlist, gains, block)


@inline
def top_gain(tree: Tournament, at_most: int) -> int:
    gain = at_most or len(tree.with_gain) - 1
    while not tree.with_gain[gain]:
        gain -= 1
    return gain


@inline
def refresh(tree: Tournament, shortlist: Shortlist, gains: Ints, block: int) -> None:
    _summarize(tree, shortlist, gains, block)
    node = (len(tree.nodes) // 2 + block) // 2
    while node and _merge(tree.nodes, node):
        node //= 2


@inline
def pass_over(
    tree: Tournament,
    shortlist: Shortlist,
    blocks: tuple[int, int],
    limits: tuple[float, np.float32],
    stream: Stream,
) -> tuple[int, int]:
    """Return the first of a range of blocks that needs a scan, or its end; and the ties before it.

    Those ties pass the filter, but none of them gets below the limit.
    """
    (block, end), (limit, filter_limit) = blocks, limits
    nodes, noise = tree.nodes, shortlist.rule.noise
    leaves = len(nodes) // 2
    ties, level = 0, lowest_bit(leaves + block)
    while block < end:
        node, span = (leaves + block) >> level, 1 << level
        least, count = nodes[node, _LEAST], int(nodes[node, _TIES])
        others_stop = nodes[node, _OTHER_KEY] > filter_limit
        idle = not count or (others_stop and nodes[node, _TIED_KEY] > filter_limit)
        if not idle and others_stop and block + span <= end:
            idle = least == limit
            if noise and least < limit and span == _SHELF:
                luck = (limit / least * (1 + 1e-14) - 1) / noise
                idle = not _any_lucky(tree, shortlist, block, luck, stream)
            ties += idle * count
        if idle:
            block += span
            level = lowest_bit(leaves + block)
        elif level:
            level -= 1
        else:
            return block, ties
    return end, ties


@inline
def _any_lucky(
    tree: Tournament, shortlist: Shortlist, first: int, luck: float, stream: Stream
) -> bool:
    """Tell whether a tied column of the shelf from block `first` draws a number below `luck`."""
    leaf = len(tree.nodes) // 2 + first
    shelf, start = leaf // _SHELF, first * BLOCK
    if not tree.is_shelved[first // _SHELF]:
        tree.is_shelved[first // _SHELF], slot = 1, start
        for number in range(_SHELF):
            if tree.nodes[leaf + number, _LEAST] == tree.nodes[shelf, _LEAST]:
                tied = tree.tied[first + number]
                while tied:
                    tree.shelved[slot] = shortlist.columns[
                        start + number * BLOCK + lowest_bit(tied)
                    ]
                    tied &= tied - 1
                    slot += 1
    for slot in range(start, start + int(tree.nodes[shelf, _TIES])):
        if peek(stream, tree.shelved[np.uintp(slot)] + 1) <= luck:
            return True
    return False


@inline
def _summarize(tree: Tournament, shortlist: Shortlist, gains: Ints, block: int) -> None:
    """A column's key is a limit below which the filter stops it."""
    floors, offsets, start = shortlist.floors, shortlist.offsets, block * BLOCK
    least, tied, count, tied_key, other_key = np.inf, 0, 0, np.inf, np.inf
    useful = contenders(gains, floors, offsets, start, np.float32(np.inf))
    while useful:
        bit, place = useful & -useful, np.uintp(start + lowest_bit(useful))
        useful -= bit
        gain = gains[place]
        value = score(shortlist.costs[place], shortlist.sizes[place], gain, shortlist.rule.penalty)
        key = floors[place] * _KEY_MARGIN / gain - offsets[place]
        if value < least:
            least, tied, count, tied_key, other_key = value, bit, 1, key, min(other_key, tied_key)
        elif value == least:
            tied, count, tied_key = tied | bit, count + 1, min(tied_key, key)
        else:
            other_key = min(other_key, key)
    if tied != tree.tied[block] or least != tree.nodes[len(tree.nodes) // 2 + block, _LEAST]:
        tree.is_shelved[block // _SHELF] = 0
    tree.tied[block], tree.stale[block] = tied, 0
    _store(tree.nodes, len(tree.nodes) // 2 + block, (least, float(count), tied_key, other_key))


@inline
def _merge(nodes: Floats, node: int) -> bool:
    """Derive a node from its children. Tell whether it changed."""
    winner = 2 * node + (nodes[2 * node + 1, _LEAST] < nodes[2 * node, _LEAST])
    loser = winner ^ 1
    least, count, tied_key = nodes[winner, _LEAST], nodes[winner, _TIES], nodes[winner, _TIED_KEY]
    other_key = min(nodes[winner, _OTHER_KEY], nodes[loser, _OTHER_KEY])
    if nodes[loser, _LEAST] == least:
        count, tied_key = count + nodes[loser, _TIES], min(tied_key, nodes[loser, _TIED_KEY])
    else:
        other_key = min(other_key, nodes[loser, _TIED_KEY])
    return _store(nodes, node, (least, count, tied_key, other_key))


@inline
def _store(nodes: Floats, node: int, values: tuple[float, float, float, float]) -> bool:
    changed = False
    for field in range(4):
        changed |= nodes[node, field] != values[field]
        nodes[node, field] = values[field]
    return changed
