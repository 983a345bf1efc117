"""The one kernel of the knapsack's repairs. repairs.py says what each does."""

from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.search.kernels.closures import Bound
from bdoa.search.kernels.jit import bound_kernel, inline
from bdoa.search.kernels.ranking import insert
from bdoa.search.kernels.stream import Stream, peek, skip
from bdoa.search.swarm.population import Covers

PLAIN, SLACK, EXCHANGE, PAIR = range(4)
LEAST_ROOM = 0.005  # a share of each capacity, which `slack` adds to the room that it divides by
_TINY = 1e-300
# Effort, fitted to CPU time on generated instances.
_PER_ITEM, _PER_CHECK, _PER_WEIGHT = 140, 60, 6


class Items(NamedTuple):
    """`weights` and `prices` have a row for each item. `slack` prices anew by `duals`."""

    profits: Floats
    weights: Floats
    capacities: Floats
    prices: Floats
    duals: Floats


class KnapsackRule(NamedTuple):
    kind: int
    width: int
    noise: float
    worths: Floats


class Packing(NamedTuple):
    """`keys` are the worths with their noise. `latest` has the last two items that were taken."""

    keys: Floats
    taken: Bits
    heap: Ints
    room: Floats
    per_row: Floats
    latest: Ints
    checks: Ints
    scores: Floats
    best: Ints
    worst: Ints

    @classmethod
    def of(cls, items: Items, width: int) -> "Packing":
        n, m = items.weights.shape
        heap, latest, checks, best, worst = (np.zeros(k, np.int64) for k in (n, 2, 1, width, width))
        rows, scores = (np.zeros(m), np.zeros(m)), np.zeros(width)
        return cls(
            np.zeros(n), np.zeros(n, np.uint8), heap, *rows, latest, checks, scores, best, worst
        )


@bound_kernel
def repair_knapsacks(
    bound: Bound[tuple[Items, KnapsackRule, Packing]],
    _: bool,
    given: Covers,
    out: Covers,
    stream: Stream,
) -> tuple[int, int]:
    items, rule, packing = bound[0]
    (n, m), taken, changed = items.weights.shape, packing.taken, 0
    packing.checks[0] = 0
    for member in range(len(given.sizes)):
        for item in range(n):
            noise = rule.noise * (2 * peek(stream, item + 1) - 1)
            packing.keys[item] = rule.worths[item] * (1 + noise)
        skip(stream, n)
        held = given.columns[member, : given.sizes[member]]
        _keep(items, packing, held)
        packing.latest[0] = packing.latest[1] = -1
        _fill(items, packing, rule.width if rule.kind == SLACK else 1)
        if (rule.kind == EXCHANGE and _exchange(items, packing)) or (
            rule.kind == PAIR and _finish_by_pair(items, packing)
        ):
            _fill(items, packing, 1)

        size, profit, kept = 0, 0.0, 0
        for item in range(n):
            if taken[item]:
                out.columns[member, size] = item
                size, profit = size + 1, profit + items.profits[item]
        for item in held:
            kept += taken[item] != 0
        out.sizes[member], out.costs[member] = size, 0.0 - profit
        changed += not (size == kept == len(held))
    checks = packing.checks[0] * (_PER_CHECK + _PER_WEIGHT * m)
    return changed, _PER_ITEM * n * len(given.sizes) + checks


@inline
def _keep(items: Items, packing: Packing, held: Ints) -> None:
    """Take all of the candidate's items or, if they are too heavy, those that fit by their keys."""
    _empty(items, packing)
    for place in range(len(held)):
        packing.heap[place] = held[place]
        _move(items, packing, held[place], 1)
    is_over = False
    for room in packing.room:
        is_over |= room < 0
    if is_over:
        _empty(items, packing)
        _pack(items, packing, len(held), 1)


@inline
def _empty(items: Items, packing: Packing) -> None:
    for item in range(len(packing.taken)):
        packing.taken[item] = 0
    for row in range(len(packing.room)):
        packing.room[row] = items.capacities[row]


@inline
def _move(items: Items, packing: Packing, item: int, taken: int) -> None:
    packing.taken[item], sign = taken, 1.0 if taken else -1.0
    for row in range(len(packing.room)):
        packing.room[row] -= sign * items.weights[item, row]


@inline
def _fits(items: Items, packing: Packing, item: int, room: Floats) -> bool:
    packing.checks[0] += 1
    for row in range(len(room)):  # noqa: SIM110 (Numba has no generators)
        if items.weights[np.uintp(item), row] > room[row]:
            return False
    return True


@inline
def _fill(items: Items, packing: Packing, width: int) -> None:
    size = 0
    for item in range(len(packing.taken)):
        packing.heap[size] = item
        size += not packing.taken[item]
    _pack(items, packing, size, width)


@inline
def _pack(items: Items, packing: Packing, size: int, width: int) -> None:
    """Take the heap's items until none fits: each time, one of the `width` best that do."""
    heap, window, count, is_ordered = packing.heap, packing.best, 0, False
    while True:
        count = _that_fit(items, packing, window, count)
        while count < width and size:
            if not (is_ordered and _fits(items, packing, heap[0], packing.room)):
                # Once one item is too heavy, most are.
                size, is_ordered = _that_fit(items, packing, heap, size), True
                for place in range(size // 2 - 1, -1, -1):
                    _sift(packing.keys, heap, size, place)
            if size:
                window[count], heap[0] = heap[0], heap[size - 1]
                count, size = count + 1, size - 1
                _sift(packing.keys, heap, size, 0)
        if not count:
            return
        place = _by_slack(items, packing, count) if count > 1 else 0
        item, count = window[place], count - 1
        _move(items, packing, item, 1)
        packing.latest[0], packing.latest[1] = item, packing.latest[0]
        for later in range(place, count):
            window[later] = window[later + 1]


@inline
def _that_fit(items: Items, packing: Packing, listed: Ints, count: int) -> int:
    kept = 0
    for place in range(count):
        listed[kept] = listed[place]
        kept += _fits(items, packing, listed[place], packing.room)
    return kept


@inline
def _sift(keys: Floats, heap: Ints, size: int, place: int) -> None:
    item = heap[place]
    while 2 * place + 1 < size:
        left, right = 2 * place + 1, min(2 * place + 2, size - 1)
        child = right if _precedes(keys, heap[right], heap[left]) else left
        if not _precedes(keys, heap[child], item):
            break
        heap[place], place = heap[child], child
    heap[place] = item


@inline
def _precedes(keys: Floats, first: int, second: int) -> Any:
    own, other = keys[np.uintp(first)], keys[np.uintp(second)]
    return (own > other) | ((own == other) & (first < second))


@inline
def _by_slack(items: Items, packing: Packing, count: int) -> int:
    """Return the place in the window of the item that is worth most at the present prices."""
    prices, chosen, most = packing.per_row, 0, -1.0
    for row in range(len(prices)):
        room = packing.room[row] + LEAST_ROOM * items.capacities[row]
        prices[row] = items.duals[row] / (room + _TINY)
    for place in range(count):
        item, price = np.uintp(packing.best[place]), _TINY
        for row in range(len(prices)):
            price += items.weights[item, row] * prices[row]
        worth = packing.keys[item] * items.prices[item] / price
        if worth > most:
            chosen, most = place, worth
    return chosen


@inline
def _rank(items: Items, packing: Packing, taken: int, must_fit: bool, listed: Ints) -> int:
    """List the taken items of least key, or the others of greatest key. Return their number."""
    count, scores = 0, packing.scores
    for item in range(len(packing.taken)):
        score = packing.keys[item] if taken else -packing.keys[item]
        is_near = packing.taken[item] == taken and (count < len(scores) or score < scores[-1])
        if is_near and (not must_fit or _fits(items, packing, item, packing.room)):
            count = insert(scores, listed, count, score, item)
    return count


@inline
def _suppose(items: Items, packing: Packing, item: int, sign: float) -> None:
    """Put into `per_row` the room that there would be without an item (1), or with it (-1)."""
    for row in range(len(packing.room)):
        packing.per_row[row] = packing.room[row] + sign * items.weights[item, row]


@inline
def _exchange(items: Items, packing: Packing) -> bool:
    inside = packing.worst[: _rank(items, packing, 1, False, packing.worst)]
    outside = packing.best[: _rank(items, packing, 0, False, packing.best)]
    most, leaving, entering = 0.0, -1, -1
    for old in inside:
        _suppose(items, packing, old, 1.0)
        for new in outside:
            gain = items.profits[new] - items.profits[old]
            if gain > most and _fits(items, packing, new, packing.per_row):
                most, leaving, entering = gain, old, new
    if most:
        _move(items, packing, leaving, 0)
        _move(items, packing, entering, 1)
    return most > 0


@inline
def _finish_by_pair(items: Items, packing: Packing) -> bool:
    profits, most, pair = items.profits, 0.0, packing.latest
    for item in pair:
        if item >= 0:
            _move(items, packing, item, 0)
            most += profits[item]
    before, outside = most, packing.best[: _rank(items, packing, 0, True, packing.best)]
    for place, first in enumerate(outside):
        if profits[first] > most:
            most, pair[0], pair[1] = profits[first], first, -1
        _suppose(items, packing, first, -1.0)
        for second in outside[:place]:
            both = profits[first] + profits[second]
            if both > most and _fits(items, packing, second, packing.per_row):
                most, pair[0], pair[1] = both, first, second
    for item in pair:
        if item >= 0:
            _move(items, packing, item, 1)
    return most > before
