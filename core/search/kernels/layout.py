"""An instance's arrays in the form that the kernels read."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.jit import kernel


class Lists(NamedTuple):
    """List i is `items[starts[i]:starts[i + 1]]`. Unsigned, which spares Numba its index checks."""

    starts: Ints
    items: Ints


class ColumnLayout(NamedTuple):
    """`by_cost` orders the columns by cost and then as in the input; `rank` is its inverse."""

    costs: Floats
    rows_of: Lists
    by_cost: Ints
    rank: Ints


_LAYOUTS: WeakKeyDictionary[Instance, ColumnLayout] = WeakKeyDictionary()


def layout_of(instance: Instance) -> ColumnLayout:
    """Return the layout, which all searches on the instance share."""
    if (layout := _LAYOUTS.get(instance)) is None:
        by_cost = np.argsort(instance.costs, kind="stable").astype(np.uint32)
        rank = np.empty_like(by_cost)
        rank[by_cost] = np.arange(len(by_cost))
        rows_of = Lists(
            instance.column_starts.astype(np.uint32), instance.column_rows.astype(np.uint32)
        )
        layout = _LAYOUTS[instance] = ColumnLayout(instance.costs.copy(), rows_of, by_cost, rank)
    return layout


def cost_step(costs: Floats) -> float:
    """Return a number that divides every cover's cost, or 0 if the costs are not whole."""
    if costs.max() >= 2**53 or (costs != np.floor(costs)).any():
        return 0.0
    return float(np.gcd.reduce(costs.astype(np.int64)))


def sizes_of(lists: Lists, chosen: Ints) -> Ints:
    return (lists.starts[1:].take(chosen) - lists.starts.take(chosen)).astype(np.int64)


def transpose(lists: Lists, chosen: Ints, n_items: int) -> Lists:
    """For each item, list in ascending order the places in `chosen` of the lists that hold it."""
    transposed = Lists(
        np.zeros(n_items + 2, np.uint32), np.empty(sizes_of(lists, chosen).sum(), np.uint32)
    )
    _transpose(lists, chosen.astype(np.uint32, copy=False), transposed)
    return Lists(transposed.starts[:-1], transposed.items)


@kernel
def _transpose(lists: Lists, chosen: Ints, transposed: Lists) -> None:
    # Counts go two slots up, so that after the fill each cursor has become the next list's start.
    cursors = transposed.starts
    for number in chosen:
        for entry in range(lists.starts[number], lists.starts[number + 1]):
            cursors[lists.items[entry] + 2] += 1
    for slot in range(2, len(cursors)):
        cursors[slot] += cursors[slot - 1]
    for place, number in enumerate(chosen):
        for entry in range(lists.starts[number], lists.starts[number + 1]):
            slot = lists.items[entry] + 1
            transposed.items[cursors[slot]] = place
            cursors[slot] += 1
