"""The set-covering instance."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Floats, Ints
from bdoa.problem.labels import EdgeLabels

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Label = str | int


class InstanceError(ValueError):
    """An instance or a cover is malformed. The message names the place."""


class Instance:
    """Minimise costs·x subject to Ax ≥ 1, x binary. Immutable.

    Column j covers the rows `column_rows[column_starts[j]:column_starts[j + 1]]`, ascending;
    `row_starts` and `row_columns` hold the transpose. Indices are 0-based, in the input's order.
    """

    name: str
    costs: Floats
    column_starts: Ints
    column_rows: Ints
    row_starts: Ints
    row_columns: Ints
    column_labels: Sequence[Label]
    row_labels: Sequence[Label]

    def __init__(
        self,
        matrix: Any,
        costs: ArrayLike | None = None,
        *,
        name: str = "instance",
        column_labels: Sequence[Label] | None = None,
        row_labels: Sequence[Label] | None = None,
    ) -> None:
        """Build from a 0/1 rows-by-columns matrix, dense or SciPy. Costs default to 1."""
        by_column = _zero_one_matrix(matrix)
        n_rows, n_columns = by_column.shape
        by_row = by_column.tocsr()
        columns = _labels(column_labels, n_columns, "column")
        rows = _labels(row_labels, n_rows, "row")
        if (uncovered := np.flatnonzero(np.diff(by_row.indptr) == 0)).size:
            raise InstanceError(f"row {rows[uncovered[0]]!r} is covered by no column")
        self.__setstate__(
            {
                "name": name,
                "costs": _checked_costs(costs, columns),
                "column_starts": by_column.indptr.astype(np.int64),
                "column_rows": by_column.indices.astype(np.int32, copy=False),
                "row_starts": by_row.indptr.astype(np.int64),
                "row_columns": by_row.indices.astype(np.int32, copy=False),
                "column_labels": columns,
                "row_labels": rows,
            }
        )

    @classmethod
    def from_sets(
        cls,
        sets: Iterable[Iterable[int]],
        costs: ArrayLike | None = None,
        *,
        n_rows: int | None = None,
        name: str = "instance",
    ) -> Instance:
        """Build from each column's 0-based rows. `n_rows` defaults to the largest row plus 1."""
        from scipy.sparse import csc_array

        members = [set(rows) for rows in sets]
        for column, rows in enumerate(members):
            for row in rows:
                if not isinstance(row, int | np.integer) or not 0 <= row < (n_rows or 2**31):
                    raise InstanceError(f"column {column}: row index {row!r} is out of range")
        indices = np.array([row for rows in members for row in rows], dtype=np.int64)
        starts = np.cumsum([0, *map(len, members)])
        shape = (n_rows or int(indices.max(initial=-1)) + 1, len(members))
        if shape[0] > len(indices):  # fail before allocating for a huge index
            missing = np.setdiff1d(np.arange(len(indices) + 1), indices)[0]
            raise InstanceError(f"row {missing} is covered by no column")
        matrix = csc_array((np.ones(len(indices), dtype=np.bool_), indices, starts), shape=shape)
        return cls(matrix, costs, name=name)

    @property
    def n_rows(self) -> int:
        return len(self.row_starts) - 1

    @property
    def n_columns(self) -> int:
        return len(self.costs)

    @property
    def density(self) -> float:
        return len(self.column_rows) / (self.n_rows * self.n_columns)

    @property
    def matrix(self) -> csc_array[np.bool_]:
        """The Boolean rows-by-columns matrix, as a fresh SciPy array."""
        from scipy.sparse import csc_array

        ones = np.ones(len(self.column_rows), dtype=np.bool_)
        return csc_array(
            (ones, self.column_rows.copy(), self.column_starts.astype(np.int32)),
            shape=(self.n_rows, self.n_columns),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the matrix and costs. Names, labels and file layout do not count."""
        digest = hashlib.sha256(f"{self.n_rows} {self.n_columns}".encode())
        digest.update(self.costs.astype("<f8").tobytes())
        digest.update(self.column_starts.astype("<i8").tobytes())
        digest.update(self.column_rows.astype("<i4").tobytes())
        return digest.hexdigest()

    def rows_of(self, column: int) -> Ints:
        return self.column_rows[self.column_starts[column] : self.column_starts[column + 1]]

    def columns_of(self, row: int) -> Ints:
        return self.row_columns[self.row_starts[row] : self.row_starts[row + 1]]

    def verify(self, columns: Iterable[int]) -> float:
        """Return the cost of a cover, or raise `InstanceError`. Shares no code with the search."""
        covered = np.zeros(self.n_rows, dtype=np.bool_)
        chosen = set(columns)
        for column in chosen:
            if not isinstance(column, int | np.integer) or not 0 <= column < self.n_columns:
                raise InstanceError(f"column index {column} is not in 0..{self.n_columns - 1}")
            covered[self.rows_of(column)] = True
        if not covered.all():
            first = self.row_labels[int(covered.argmin())]
            raise InstanceError(
                f"not a cover: row {first!r} is uncovered ({np.count_nonzero(~covered)} in all)"
            )
        return math.fsum(self.costs[column] for column in chosen)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __deepcopy__(self, memo: dict[int, object]) -> Instance:
        return self

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_rows} rows, {self.n_columns} columns)"


def _zero_one_matrix(matrix: Any) -> csc_array[np.bool_]:
    # SciPy is imported late throughout this file to keep `import bdoa` quick.
    from scipy.sparse import csc_array, issparse

    try:
        given: Any = matrix if issparse(matrix) else np.asarray(matrix, dtype=np.float64)
        sparse = csc_array(given, copy=True)
        sparse.check_format(full_check=True)
    except (TypeError, ValueError) as error:
        raise InstanceError(f"not a rows-by-columns matrix of numbers: {error}") from None
    if 0 in sparse.shape:
        raise InstanceError("an instance needs at least one row and one column")
    sparse.sum_duplicates()
    sparse.eliminate_zeros()
    if (wrong := np.flatnonzero(sparse.data != 1)).size:
        column = np.searchsorted(sparse.indptr, wrong[0], side="right") - 1
        raise InstanceError(
            f"row {sparse.indices[wrong[0]]}, column {column}: "
            f"the entry is {sparse.data[wrong[0]]}, not 0 or 1"
        )
    return sparse.astype(np.bool_, copy=False)


def _labels(labels: Sequence[Label] | None, count: int, kind: str) -> Sequence[Label]:
    if labels is None:
        return range(count)
    if len(labels) != count:
        raise InstanceError(f"{len(labels)} labels for {count} {kind}s")
    return labels if isinstance(labels, range | EdgeLabels) else tuple(labels)


def _checked_costs(costs: ArrayLike | None, columns: Sequence[Label]) -> Floats:
    if costs is None:
        return np.ones(len(columns))
    try:
        values = np.array(costs, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InstanceError(f"costs must be numbers: {error}") from None
    if values.shape != (len(columns),):
        raise InstanceError(f"costs of shape {values.shape} for {len(columns)} columns")
    if (wrong := np.flatnonzero(~np.isfinite(values) | (values < 0))).size:
        raise InstanceError(
            f"column {columns[wrong[0]]!r} costs {values[wrong[0]]:g}: "
            "a cost must be finite and not negative"
        )
    with np.errstate(over="ignore"):
        if not np.isfinite(values.sum()):
            raise InstanceError("the costs are too large: their sum is not finite")
    return values + 0.0  # turns -0.0 into 0.0, which would change the fingerprint
