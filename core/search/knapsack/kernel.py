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
_FREE, _TAKEN, _BARRED = range(3)
_LEAST_ROOM = 0.005  # a share of each capacity, which `slack` adds to the room that it divides by
_TINY = 1e-300


class Items(NamedTuple):
    """`weights` and `prices` have a row for each item. `slack` prices anew by `duals`."""

    profits: Floats
    weights: Floats
    capacities: Floats
    prices: Floats
    duals: Floats


class KnapsackRule(NamedTuple):
    """`order` has the items by falling worth. `effort` is that of one candidate."""

    kind: int
    width: int
    noise: float
    effort: int
    worths: Floats
    order: Ints


class Packing(NamedTuple):
    """`keys` are the worths with their noise. `latest` has the last two items that were taken."""

    keys: Floats
    states: Bits
    heap: Ints
    room: Floats
    per_row: Floats
    latest: Ints
    scores: Floats
    best: Ints
    worst: Ints

    @classmethod
    def of(cls, items: Items, width: int) -> "Packing":
        n, m = items.weights.shape
        heap, latest, best, worst = (np.zeros(size, np.int64) for size in (n, 2, width, width))
        keys, room, per_row, scores = map(np.zeros, (n, m, m, width))
        return cls(keys, np.zeros(n, np.uint8), heap, room, per_row, latest, scores, best, worst)


@bound_kernel
def repair_knapsacks(
    bound: Bound[tuple[Items, KnapsackRule, Packing]],
    _: bool,
    given: Covers,
    out: Covers,
    stream: Stream,
) -> tuple[int, int]:
    items, rule, packing = bound[0]
    n, states, changed = len(items.profits), packing.states, 0
    for member in range(len(given.sizes)):
        for item in range(n):
            noise = rule.noise * (2 * peek(stream, item + 1) - 1)
            packing.keys[item] = rule.worths[item] * (1 + noise)
        skip(stream, n)
        held = given.columns[member, : given.sizes[member]]
        _keep(items, rule, packing, held)
        packing.latest[0] = packing.latest[1] = -1
        _fill(items, rule, packing, rule.width if rule.kind == SLACK else 1)
        if (rule.kind == EXCHANGE and _exchange(items, rule, packing)) or (
            rule.kind == PAIR and _finish_by_pair(items, rule, packing)
        ):
            _fill(items, rule, packing, 1)

        size, profit, kept = 0, 0.0, 0
        for item in range(n):
            out.columns[member, np.uintp(size)] = item
            size += states[item] == _TAKEN
        for place in range(size):
            profit += items.profits[out.columns[member, place]]
        for item in held:
            kept += states[item] == _TAKEN
        out.sizes[member], out.costs[member] = size, 0.0 - profit
        changed += not (size == kept == len(held))
    return changed, rule.effort * len(given.sizes)


@inline
def _keep(items: Items, rule: KnapsackRule, packing: Packing, held: Ints) -> None:
    """Take all of the candidate's items or, if they are too heavy, those that fit by their keys."""
    _empty(items, packing, _FREE)
    for item in held:
        _move(items, packing, item, _TAKEN)
    is_over = False
    for room in packing.room:
        is_over |= room < 0
    if is_over:
        _empty(items, packing, _BARRED)
        for item in held:
            packing.states[item] = _FREE
        _fill(items, rule, packing, 1)
        for item in range(len(packing.states)):
            packing.states[item] = _TAKEN if packing.states[item] == _TAKEN else _FREE


@inline
def _empty(items: Items, packing: Packing, state: int) -> None:
    for item in range(len(packing.states)):
        packing.states[item] = state
    for row in range(len(packing.room)):
        packing.room[row] = items.capacities[row]


@inline
def _move(items: Items, packing: Packing, item: int, state: int) -> None:
    packing.states[np.uintp(item)], sign = state, 1.0 if state == _TAKEN else -1.0
    for row in range(len(packing.room)):
        packing.room[row] -= sign * items.weights[np.uintp(item), row]


@inline
def _fits(items: Items, item: int, room: Floats) -> bool:
    for row in range(len(room)):  # noqa: SIM110 (Numba has no generators)
        if items.weights[np.uintp(item), row] > room[row]:
            return False
    return True


@inline
def _fill(items: Items, rule: KnapsackRule, packing: Packing, width: int) -> None:
    """Take free items until none fits: each time, one of the `width` of best key that do.

    An item joins the heap only when its noise could lift it to the top. By then most do not fit.
    """
    keys, heap, window = packing.keys, packing.heap, packing.best
    count = size = reached = 0
    while True:
        while count < width:
            while reached < len(rule.order):
                item = rule.order[reached]
                if size and rule.worths[item] * (1 + rule.noise) < keys[heap[0]]:
                    break
                reached += 1
                if packing.states[item] == _FREE and _fits(items, item, packing.room):
                    _rise(keys, heap, size, item)
                    size += 1
            if not size:
                break
            window[count] = heap[0]
            count, size = count + _fits(items, heap[0], packing.room), size - 1
            _pop(keys, heap, size)
        if not count:
            return
        chosen = window[_by_slack(items, packing, count) if count > 1 else 0]
        _move(items, packing, chosen, _TAKEN)
        packing.latest[0], packing.latest[1] = chosen, packing.latest[0]
        waiting, count = window[:count], 0
        for other in waiting:
            window[count] = other
            count += other != chosen and _fits(items, other, packing.room)


@inline
def _rise(keys: Floats, heap: Ints, place: int, item: int) -> None:
    while place and _precedes(keys, item, heap[(place - 1) // 2]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = item


@inline
def _pop(keys: Floats, heap: Ints, size: int) -> None:
    """Remove the top, so that `size` items are left."""
    place = 0
    while 2 * place + 1 < size:
        left, right = 2 * place + 1, min(2 * place + 2, size - 1)
        child = left + _precedes(keys, heap[right], heap[left])
        heap[place], place = heap[child], child
    _rise(keys, heap, place, heap[size])


@inline
def _precedes(keys: Floats, first: int, second: int) -> Any:
    own, other = keys[np.uintp(first)], keys[np.uintp(second)]
    return (own > other) | ((own == other) & (first < second))


@inline
def _by_slack(items: Items, packing: Packing, count: int) -> int:
    """Return the place in the window of the item that is worth most at the present prices."""
    prices, chosen, most = packing.per_row, 0, -1.0
    for row in range(len(prices)):
        room = packing.room[row] + _LEAST_ROOM * items.capacities[row]
        prices[row] = items.duals[row] / (room + _TINY)
    for place in range(count):
        item, price = np.uintp(packing.best[place]), _TINY
        for row in range(len(prices)):
            price += items.weights[item, row] * prices[row]
        worth = packing.keys[item] * items.prices[item] / price
        chosen, most = (place, worth) if worth > most else (chosen, most)
    return chosen


@inline
def _rank(items: Items, rule: KnapsackRule, packing: Packing, state: int, must_fit: bool) -> int:
    """List the taken items of least key as `worst`, or the free ones of greatest as `best`."""
    count, scores, listed = 0, packing.scores, packing.worst if state == _TAKEN else packing.best
    for place in range(len(rule.order)):
        item = rule.order[-1 - place if state == _TAKEN else place]
        score = packing.keys[item] if state == _TAKEN else -packing.keys[item]
        is_near = (packing.states[item] == state) & ((count < len(scores)) | (score < scores[-1]))
        if is_near and (not must_fit or _fits(items, item, packing.room)):
            count = insert(scores, listed, count, score, item)
    return count


@inline
def _exchange(items: Items, rule: KnapsackRule, packing: Packing) -> bool:
    inside = packing.worst[: _rank(items, rule, packing, _TAKEN, False)]
    outside = packing.best[: _rank(items, rule, packing, _FREE, False)]
    most, leaving, entering, losses = 0.0, -1, -1, packing.scores
    for count in range(len(outside)):  # sorts them by falling profit
        insert(losses, outside, count, -items.profits[outside[count]], outside[count])
    for old in inside:
        for row in range(len(packing.room)):
            packing.per_row[row] = packing.room[row] + items.weights[old, row]
        for place in range(len(outside)):
            gain = -losses[place] - items.profits[old]
            if gain <= most:
                break
            if _fits(items, outside[place], packing.per_row):
                most, leaving, entering = gain, old, outside[place]
    if most:
        _move(items, packing, leaving, _FREE)
        _move(items, packing, entering, _TAKEN)
    return most > 0


@inline
def _finish_by_pair(items: Items, rule: KnapsackRule, packing: Packing) -> bool:
    profits, most, pair = items.profits, 0.0, packing.latest
    for item in pair:
        if item >= 0:
            _move(items, packing, item, _FREE)
            most += profits[item]
    before, outside = most, packing.best[: _rank(items, rule, packing, _FREE, True)]
    for place, first in enumerate(outside):
        if profits[first] > most:
            most, pair[0], pair[1] = profits[first], first, -1
        for row in range(len(packing.room)):
            packing.per_row[row] = packing.room[row] - items.weights[first, row]
        for second in outside[:place]:
            both = profits[first] + profits[second]
            if both > most and _fits(items, second, packing.per_row):
                most, pair[0], pair[1] = both, first, second
    for item in pair:
        if item >= 0:
            _move(items, packing, item, _TAKEN)
    return most > before
