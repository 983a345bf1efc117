"""The columns that a repair rule could ever pick, laid out for a vector scan.

A column costs c and covers s rows. Its *gain* g is the number of those that are still uncovered.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdoa.arrays import Bits, Floats, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Layout, Lists, cost_step, sizes_of, transpose
from bdoa.search.kernels.ranking import insert
from bdoa.search.kernels.simd import BLOCK

_DENSE_BYTES = 16 << 20  # the most memory for a shortlist as a 0/1 matrix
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


@inline
def score(cost: float, size: float, gain: float, penalty: float) -> float:
    return cost / gain * (1 + penalty * (size - gain) / size)


def build_shortlist(layout: Layout, n_rows: int, rule: Rule, candidates: Ints) -> Shortlist:
    """Shortlist among `candidates`, which are in cost order and cover every row."""
    rule = Rule(float(rule.penalty), min(int(rule.choices), len(candidates)), float(rule.noise))
    columns = candidates[_could_be_picked(layout, n_rows, rule, candidates)]
    costs, sizes = layout.costs[columns], sizes_of(layout.rows_of, columns).astype(np.float64)
    places_of = transpose(layout.rows_of, columns, n_rows)

    width = -(-len(columns) // BLOCK) * BLOCK
    scale = 1 / max(costs[-1], 1e-300)
    floors, offsets = np.zeros(width, np.float32), np.zeros(width, np.float32)
    floors[: len(columns)] = costs * scale * (1 + rule.penalty) * _FILTER_MARGIN
    floors[floors < _FILTER_TINY] = 0
    offsets[: len(columns)] = costs * scale * rule.penalty / sizes

    if not (rule.penalty or rule.noise) and _ratios_are_apart(costs, sizes):
        scale *= _FILTER_MARGIN**3  # the filter then also stops ties, which are many and never win

    dense = np.zeros(0, np.uint8)
    row_list_in_blocks = 12 + 0.7 * sizes.sum() / n_rows  # the time of walking a row's list
    if n_rows * width <= _DENSE_BYTES and width / BLOCK < row_list_in_blocks:
        dense = np.zeros(n_rows * width, np.uint8)
        dense[np.repeat(np.arange(n_rows) * width, np.diff(places_of.starts)) + places_of.items] = 1
    return Shortlist(rule, columns, costs, sizes, floors, offsets, float(scale), places_of, dense)


def _ratios_are_apart(costs: Floats, sizes: Floats) -> bool:
    """Tell whether unequal ratios c/g differ by far more than the filter's margin."""
    return bool(costs[-1] < 1e5 / sizes.max() * cost_step(costs))


def _could_be_picked(layout: Layout, n_rows: int, rule: Rule, candidates: Ints) -> Mask:
    """While a row is uncovered, its own columns bound the score of the pick: that is its price.

    So a column is picked with gain g only if its score is within the price of g of its rows.
    """
    places_of = transpose(layout.rows_of, candidates, n_rows)
    costs = layout.costs[candidates]
    sizes = sizes_of(layout.rows_of, candidates).astype(np.float64)
    prices = np.empty(n_rows)
    least = (np.empty(rule.choices), np.empty(rule.choices, np.int64))
    _price_rows(places_of, costs, sizes, rule, least, prices)
    reachable = np.zeros(len(candidates), np.bool_)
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
