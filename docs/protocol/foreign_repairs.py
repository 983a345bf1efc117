"""Repairs for the test of `forecast`, of kinds that its training never met.

None uses the relaxation or a kernel of bdoa. A column costs c, and covers g uncovered rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.random import Generator
from numpy.typing import NDArray

from bdoa import Instance

Array = NDArray[Any]
# The instance's column_starts, column_rows, row_starts and row_columns.
Lists = tuple[Array, Array, Array, Array]
# The columns that are taken, the rows that are uncovered, each column's g, and each row's weight.
State = tuple[Array, Array, Array, Array]
_Function = TypeVar("_Function", bound=Callable[..., None])


class _Repair(ABC):
    def repair(self, instance: Instance, columns: Array, rng: Generator) -> Array:
        by_column = instance.column_starts, instance.column_rows
        lists = *by_column, instance.row_starts, instance.row_columns
        taken, is_open = np.zeros(instance.n_columns, bool), np.ones(instance.n_rows, bool)
        gains = np.zeros(instance.n_columns)
        state = taken, is_open, gains, self.weights(instance)
        _start(lists, state, columns)
        self.complete(lists, state, instance.costs.astype(float), np.flatnonzero(is_open), rng)
        return np.flatnonzero(taken)

    def weights(self, instance: Instance) -> Array:
        """What each row adds to g."""
        return np.ones(instance.n_rows)

    @abstractmethod
    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        """Take columns until these `rows` are covered."""


class RowByRow(_Repair):
    """Gives each uncovered row, in a random order, its column of least c/g."""

    name = "row-by-row"

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        _by_rows(lists, state, costs, rng.permutation(rows), 0.0, 0)


class RarestFirst(_Repair):
    """The same, but the rows with the fewest columns come first."""

    name = "rarest-first"

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        choices = lists[2][rows + 1] - lists[2][rows] + rng.random(len(rows))
        _by_rows(lists, state, costs, rows[np.argsort(choices)], 0.0, 0)


class Wheel(_Repair):
    """Gives each uncovered row a column with a chance in proportion to (g/c)^6."""

    name = "wheel"

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        _by_rows(lists, state, costs, rng.permutation(rows), 1 / 6, int(rng.integers(2**31)))


class PrimalDual(_Repair):
    """Raises the price of each uncovered row, in a random order, until it pays for a column."""

    name = "primal-dual"

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        _by_prices(lists, state, costs, rng.permutation(rows))


class Powers(_Repair):
    """Adds the column of least c/g^p, where each repair draws p from ½ to 2 on a log scale."""

    name = "powers"

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        _by_columns(lists, state, costs ** (2 ** rng.uniform(-1, 1)), rows)


class Scarcity(_Repair):
    """Adds the column of least c/g, where a row counts for one over its number of columns."""

    name = "scarcity"

    def weights(self, instance: Instance) -> Array:
        return 1 / np.diff(instance.row_starts)

    def complete(
        self, lists: Lists, state: State, costs: Array, rows: Array, rng: Generator
    ) -> None:
        _by_columns(lists, state, costs, rows)


def _compiled(function: _Function) -> _Function:
    return cast(_Function, njit(cache=True)(function))


@_compiled
def _start(lists: Lists, state: State, columns: Array) -> None:
    column_starts, column_rows, row_starts, row_columns = lists
    taken, is_open, gains, weights = state
    for column in columns:
        taken[column] = True
        for row in column_rows[column_starts[column] : column_starts[column + 1]]:
            is_open[row] = False
    for row in np.flatnonzero(is_open):
        for column in row_columns[row_starts[row] : row_starts[row + 1]]:
            gains[column] += weights[row]


@_compiled
def _take(lists: Lists, state: State, column: int) -> None:
    column_starts, column_rows, row_starts, row_columns = lists
    taken, is_open, gains, weights = state
    taken[column] = True
    for row in column_rows[column_starts[column] : column_starts[column + 1]]:
        if is_open[row]:
            is_open[row] = False
            for other in row_columns[row_starts[row] : row_starts[row + 1]]:
                gains[other] -= weights[row]


@_compiled
def _by_rows(
    lists: Lists, state: State, costs: Array, rows: Array, temperature: float, seed: int
) -> None:
    np.random.seed(seed)
    for row in rows:
        if state[1][row]:
            columns = lists[3][lists[2][row] : lists[2][row + 1]]
            prices = costs[columns] / state[2][columns]
            if temperature:  # the least of exponential draws falls in proportion to their rates
                prices *= np.random.exponential(1.0, len(columns)) ** temperature
            _take(lists, state, columns[np.argmin(prices)])


@_compiled
def _by_prices(lists: Lists, state: State, unpaid: Array, rows: Array) -> None:
    for row in rows:
        if state[1][row]:
            columns = lists[3][lists[2][row] : lists[2][row + 1]]
            paid = columns[np.argmin(unpaid[columns])]
            unpaid[columns] -= unpaid[paid]
            _take(lists, state, paid)


@_compiled
def _by_columns(lists: Lists, state: State, costs: Array, rows: Array) -> None:
    _, is_open, gains, _ = state
    useful = np.flatnonzero(gains)
    for row in rows:
        while is_open[row]:
            best, least = -1, np.inf
            for column in useful:
                if gains[column] > 1e-9 and costs[column] < least * gains[column]:
                    best, least = int(column), costs[column] / gains[column]
            _take(lists, state, best)
