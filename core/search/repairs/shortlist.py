"""The columns that a repair rule could ever pick, laid out for a vector scan.

A column costs c and covers s rows. Its *gain* g is the number of those that are still uncovered.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdoa.arrays import Bits, Floats, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import ColumnLayout, Lists, cost_step, sizes_of, transpose
from bdoa.search.kernels.ranking import insert
from bdoa.search.kernels.simd import BLOCK

_DENSE_BYTES = 16 << 20  # the most memory for a shortlist as a 0/1 matrix
_BLOCKS_PER_ENTRY = 2  # adding so many blocks of that matrix takes as long as one entry of a list
# The single-precision filter must let through every column that the exact score would accept.
_FILTER_MARGIN = 1 - 1e-6
_FILTER_TINY = 1e-25


class Rule(NamedTuple):
    """Pick uniformly among the `choices` least (c/g)·(1 + penalty·(s − g)/s)·(1 + noise·r)."""

    penalty: float = 0.0
    choices: int = 1
    noise: float = 0.0


class Shortlist(NamedTuple):
    """Columns in cost order. A score is below x only if floor ≤ g·(x·scale + offset)."""

    rule: Rule
    columns: Ints
    costs: Floats
    sizes: Floats
    floors: NDArray[np.float32]
    offsets: NDArray[np.float32]
    scale: float
    places_of: Lists
    dense: Bits  # `places_of` as a flat 0/1 matrix where that is quicker, else empty
    charged_blocks: int  # if not 0, a row's effort is that of so many blocks, not of its list


@inline
def score(cost: float, size: float, gain: float, penalty: float) -> float:
    return cost / gain * (1 + penalty * (size - gain) / size) if penalty else cost / gain


def build_shortlist(
    layout: ColumnLayout,
    n_rows: int,
    rule: Rule,
    candidates: Ints,
    others: Sequence[Shortlist] = (),
) -> Shortlist:
    """Shortlist among `candidates`, which are in cost order and cover every row.

    It shares its lists with one of `others`, of the same candidates, that has the same columns.
    """
    rule = Rule(float(rule.penalty), min(int(rule.choices), len(candidates)), float(rule.noise))
    whole = next((each.places_of for each in others if len(each.columns) == len(candidates)), None)
    places_of = whole or transpose(layout.rows_of, candidates, n_rows)
    costs = layout.costs.take(candidates)
    sizes = sizes_of(layout.rows_of, candidates).astype(np.float64)
    kept = _could_be_picked(places_of, costs, sizes, rule)
    columns, costs, sizes = candidates[kept], costs[kept], sizes[kept]

    width = -(-len(columns) // BLOCK) * BLOCK
    scale = 1 / max(costs[-1], 1e-300)
    floors, offsets = np.zeros(width, np.float32), np.zeros(width, np.float32)
    floors[: len(columns)] = costs * scale * (1 + rule.penalty) * _FILTER_MARGIN
    floors[floors < _FILTER_TINY] = 0
    offsets[: len(columns)] = costs * scale * rule.penalty / sizes

    if not (rule.penalty or rule.noise) and _ratios_are_apart(costs, sizes):
        scale *= _FILTER_MARGIN**3  # the filter then also stops ties, which are many and never win

    if twin := next((each for each in others if np.array_equal(each.columns, columns)), None):
        return twin._replace(rule=rule, floors=floors, offsets=offsets, scale=float(scale))
    if len(columns) < len(candidates):
        places_of = transpose(layout.rows_of, columns, n_rows)
    lists = (places_of, *_as_blocks(places_of, width))
    return Shortlist(rule, columns, costs, sizes, floors, offsets, float(scale), *lists)


def _as_blocks(places_of: Lists, width: int) -> tuple[Bits, int]:
    """Return `dense` and `charged_blocks`. The latter is part of the episodes that replay."""
    n_rows, entries, blocks = len(places_of.starts) - 1, len(places_of.items), width // BLOCK
    is_charged = n_rows * width <= _DENSE_BYTES and blocks < 12 + 0.7 * entries / n_rows
    dense = np.zeros(0, np.uint8)
    if is_charged and blocks < _BLOCKS_PER_ENTRY * entries / n_rows:
        dense = np.zeros(n_rows * width, np.uint8)
        dense[np.repeat(np.arange(n_rows) * width, np.diff(places_of.starts)) + places_of.items] = 1
    return dense, blocks * is_charged


def _ratios_are_apart(costs: Floats, sizes: Floats) -> bool:
    """Tell whether unequal ratios c/g differ by far more than the filter's margin."""
    return bool(costs[-1] < 1e5 / sizes.max() * cost_step(costs))


def _could_be_picked(places_of: Lists, costs: Floats, sizes: Floats, rule: Rule) -> Mask:
    """While a row is uncovered, its own columns bound the score of the pick: that is its price.

    So a column is picked with gain g only if its score is within the price of g of its rows.
    """
    prices = np.empty(len(places_of.starts) - 1)
    least = (np.empty(rule.choices), np.empty(rule.choices, np.int64))
    _price_rows(places_of, costs, sizes, rule, least, prices)
    reachable = np.zeros(len(costs), np.bool_)
    by_price = (np.argsort(-prices), prices)
    _mark_reachable(places_of, costs, sizes, rule, by_price, np.zeros(len(costs)), reachable)
    return reachable


@kernel
def _price_rows(
    places_of: Lists,
    costs: Floats,
    sizes: Floats,
    rule: Rule,
    least: tuple[Floats, Ints],
    prices: Floats,
) -> None:
    scores, places = least
    for row in range(len(prices)):
        count, price = 0, np.inf
        for entry in range(places_of.starts[row], places_of.starts[row + 1]):
            place = places_of.items[entry]
            if costs[place] >= price:
                break
            worst = score(costs[place], sizes[place], 1.0, rule.penalty)
            if worst < price:
                count = insert(scores, places, count, worst, place)
                price = scores[count - 1] if count == rule.choices else np.inf
        prices[row] = price * (1 + rule.noise) * (1 + 1e-12)


@kernel
def _mark_reachable(
    places_of: Lists,
    costs: Floats,
    sizes: Floats,
    rule: Rule,
    by_price: tuple[Ints, Floats],
    gains: Floats,
    reachable: Mask,
) -> None:
    dearest_first, prices = by_price
    for row in dearest_first:
        for entry in range(places_of.starts[row], places_of.starts[row + 1]):
            place = places_of.items[entry]
            gains[place] += 1
            value = score(costs[place], sizes[place], gains[place], rule.penalty)
            reachable[place] |= value <= prices[row]
