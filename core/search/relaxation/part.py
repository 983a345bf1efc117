"""A part of an instance: some columns, on some rows, renumbered."""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.problem.instance import Instance
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.kernels.layout import Lists, layout_of, sizes_of
from bdoa.search.kernels.ranking import insert


class Part(NamedTuple):
    """Column number j here, its *place*, is the instance's column `columns[j]`, ascending."""

    costs: Floats
    rows_of: Lists
    columns: Ints
    n_rows: int

    @classmethod
    def whole(cls, instance: Instance) -> "Part":
        layout = layout_of(instance)
        return cls(layout.costs, layout.rows_of, np.arange(instance.n_columns), instance.n_rows)

    @property
    def n_entries(self) -> int:
        return len(self.rows_of.items)

    def restrict(self, places: Ints, rows: Mask | None = None) -> tuple["Part", Ints]:
        """Keep these ascending places and these rows. Return the places that are not left empty."""
        if rows is None:
            rows = np.ones(self.n_rows, np.bool_)
        lists = Lists(
            np.zeros(len(places) + 1, np.uint32),
            np.empty(sizes_of(self.rows_of, places).sum() + 1, np.uint32),
        )
        kept = places.astype(np.int64)
        count, n_rows = restrict_into(
            self.rows_of, rows, np.empty(len(rows), np.uint32), kept, lists
        )
        kept = kept[:count]
        rows_of = Lists(lists.starts[: count + 1], lists.items[: lists.starts[count]])
        return Part(self.costs[kept], rows_of, self.columns[kept], n_rows), kept

    def uncovered_by(self, places: Ints) -> Mask:
        uncovered = np.ones(self.n_rows, np.bool_)
        mark_covered(self.rows_of, places, uncovered)
        return uncovered

    def spread(self, amounts: Floats) -> Floats:
        """Return, for each row, the sum of its columns' amounts."""
        totals = np.zeros(self.n_rows)
        spread_into(self.rows_of, amounts, totals)
        return totals

    def least_per_row(self, keys: Floats, count: int) -> Ints:
        """Return, for each row, the places of its `count` least keys; -1 where it has fewer."""
        places = np.full((self.n_rows, count), -1)
        find_least_per_row(self.rows_of, keys, np.full(places.shape, np.inf), places)
        return places

    def as_instance(self, name: str) -> Instance:
        from scipy.sparse import csc_array

        starts, rows = (array.astype(np.int32) for array in self.rows_of)
        shape = (self.n_rows, len(self.costs))
        return Instance(
            csc_array((np.ones(len(rows), np.bool_), rows, starts), shape), self.costs, name=name
        )


def price(part: Part, multipliers: Floats) -> Floats:
    """Return the reduced costs: each column's cost less the multipliers of its rows."""
    reduced = np.empty(len(part.costs))
    price_into(part, multipliers, reduced)
    return reduced


@inline
def reduced_cost(part: Part, multipliers: Floats, place: int) -> float:
    starts, rows = part.rows_of
    value = part.costs[place]
    for entry in range(starts[place], starts[place + 1]):
        value -= multipliers[rows[entry]]
    return float(value)


@kernel
def price_into(part: Part, multipliers: Floats, reduced: Floats) -> None:
    for place in range(len(reduced)):
        reduced[place] = reduced_cost(part, multipliers, place)


@kernel
def restrict_into(
    rows_of: Lists, rows: Mask, numbers: Ints, places: Ints, restricted: Lists
) -> tuple[int, int]:
    n_rows = count = size = 0
    for row in range(len(rows)):
        numbers[row] = n_rows
        n_rows += rows[row]
    for place in places:
        for entry in range(rows_of.starts[place], rows_of.starts[place + 1]):
            restricted.items[np.uintp(size)] = numbers[rows_of.items[entry]]
            size += rows[rows_of.items[entry]]
        if size > restricted.starts[count]:
            places[count] = place
            count += 1
            restricted.starts[count] = size
    return count, n_rows


@kernel
def mark_covered(rows_of: Lists, places: Ints, uncovered: Mask) -> None:
    for place in places:
        for entry in range(rows_of.starts[place], rows_of.starts[place + 1]):
            uncovered[rows_of.items[entry]] = False


@kernel
def find_least_per_row(rows_of: Lists, keys: Floats, least: Floats, places: Ints) -> None:
    count = least.shape[1]
    for place in range(len(keys)):
        for entry in range(rows_of.starts[place], rows_of.starts[place + 1]):
            row = rows_of.items[entry]
            if keys[place] < least[row, count - 1]:
                insert(least[row], places[row], count, keys[place], place)


@kernel
def drop_overlapping(rows_of: Lists, places: Ints, uncovered: Mask) -> int:
    count = 0
    for place in places:
        first, end = rows_of.starts[place], rows_of.starts[place + 1]
        gain = 0
        for entry in range(first, end):
            gain += uncovered[rows_of.items[entry]]
        if 3 * gain > 2 * (end - first):
            places[count] = place
            count += 1
            for entry in range(first, end):
                uncovered[rows_of.items[entry]] = False
    return count


@kernel
def spread_into(rows_of: Lists, amounts: Floats, totals: Floats) -> None:
    for place in range(len(amounts)):
        if amounts[place]:
            for entry in range(rows_of.starts[place], rows_of.starts[place + 1]):
                totals[rows_of.items[entry]] += amounts[place]
