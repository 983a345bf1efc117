"""The set-covering instance."""

from __future__ import annotations

import hashlib
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Floats, Ints
from bdoa.problem.errors import InstanceError, InstanceWarning, listed, uncoverable
from bdoa.problem.incidence import from_python
from bdoa.problem.labels import (
    NO_BITS,
    EdgeLabels,
    Label,
    are_bits,
    axis_labels,
    in_order,
    is_pandas,
    series_costs,
)

if TYPE_CHECKING:
    from scipy.sparse import csc_array

__all__ = ["Instance", "InstanceError", "Label", "Origin", "amended", "checked_costs"]


class Origin(NamedTuple):
    """How an input was understood: its format, where its costs stood, and what was passed over."""

    format: str = ""
    costs: str = ""
    notes: tuple[str, ...] = ()


class Instance:
    """Minimise costs·x subject to Ax ≥ 1, x binary. Immutable.

    Column j covers the rows `column_rows[column_starts[j]:column_starts[j + 1]]`, ascending;
    `row_starts` and `row_columns` hold the transpose. Indices are 0-based, in the input's order.
    `required` and `forbidden` hold columns, which the matrix already reflects (see `conditions`),
    and `skipped` holds the labels of the elements that were left out as uncoverable.
    """

    name: str
    costs: Floats
    column_starts: Ints
    column_rows: Ints
    row_starts: Ints
    row_columns: Ints
    column_labels: Sequence[Label]
    row_labels: Sequence[Label]
    required: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    skipped: tuple[Label, ...] = ()
    origin: Origin = Origin()

    def __init__(
        self,
        matrix: Any,
        costs: ArrayLike | Mapping[Any, float] | None = None,
        *,
        name: str = "instance",
        column_labels: Sequence[Label] | None = None,
        row_labels: Sequence[Label] | None = None,
        skip_uncoverable: bool = False,
    ) -> None:
        """Build an instance from a matrix.

        Args:
            matrix: 0/1, rows by columns: dense, SciPy, or a frame, whose labels stay.
            costs: of the columns, 1 by default. Those in a mapping or a series are matched by
                label.
            name: what tables and messages call the instance.
            column_labels, row_labels: the names of the sets and of the elements.
            skip_uncoverable: leaves out the rows that no column covers, which are else refused.
        """
        if is_pandas(matrix, 2):
            costs = _frame_costs(matrix, costs) if is_pandas(costs, 1) else costs
            column_labels = axis_labels(matrix.columns) if column_labels is None else column_labels
            row_labels = axis_labels(matrix.index) if row_labels is None else row_labels
        by_column = _sparse(matrix)
        columns = _labels(column_labels, by_column.shape[1], "column")
        rows = _labels(row_labels, by_column.shape[0], "row")
        by_column = _zero_one(by_column, rows, columns)
        if not is_pandas(costs, 1):
            costs = in_order(costs, columns)
        elif axis_labels(cast(Any, costs).index):
            costs = series_costs(costs, column_labels)
        by_row = by_column.tocsr()
        is_covered = np.diff(by_row.indptr) > 0
        skipped = tuple(rows[row] for row in np.flatnonzero(~is_covered).tolist())
        if skipped:
            if not skip_uncoverable:
                raise uncoverable(skipped)
            if not is_covered.any():
                raise InstanceError("no element is left that a set covers")
            kept = np.flatnonzero(is_covered)
            by_row, rows = by_row[kept], tuple(rows[row] for row in kept.tolist())
            by_column = by_row.tocsc()
        self.__dict__["skipped"] = skipped
        self.__setstate__(
            {
                "name": name,
                "costs": checked_costs(costs, columns),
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
        sets: Mapping[Any, Iterable[Label]] | Iterable[Iterable[Label]],
        costs: ArrayLike | Mapping[Any, float] | None = None,
        *,
        n_rows: int | None = None,
        name: str = "instance",
        elements: Iterable[Label] | None = None,
        skip_uncoverable: bool = False,
    ) -> Instance:
        """Build an instance from each set's elements, which are any hashable names.

        Args:
            sets: a list, or a dict or a series, whose keys become the columns' labels.
            costs, name, skip_uncoverable: as for `Instance`.
            n_rows: only in a plain list of sets are numbers 0-based rows. This is their count, by
                default the largest plus 1.
            elements: all that must be covered, by default those that the sets hold.
        """
        matrix, columns, rows = from_python(sets, n_rows, elements, skip_uncoverable)
        if isinstance(sets, Mapping) and columns is None and costs is None:
            raise InstanceError("the dict's values must list elements; pass `costs` apart")
        if is_pandas(costs, 1):
            costs = _by_axis(costs, cast(Any, sets).index) if is_pandas(sets, 1) else costs
            costs = series_costs(costs, columns) if is_pandas(costs, 1) else costs
        return cls(
            matrix,
            costs,
            name=name,
            column_labels=columns,
            row_labels=rows,
            skip_uncoverable=skip_uncoverable,
        )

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
        """Return the rows that `column` covers, ascending. All are 0-based."""
        return self.column_rows[self.column_starts[column] : self.column_starts[column + 1]]

    def columns_of(self, row: int) -> Ints:
        """Return the columns that cover `row`, ascending. All are 0-based."""
        return self.row_columns[self.row_starts[row] : self.row_starts[row + 1]]

    def verify(self, columns: Iterable[int]) -> float:
        """Return the cost of the 0-based `columns`, or raise `InstanceError` if they are no cover.

        This shares no code with the search.
        """
        given = columns.tolist() if isinstance(columns, np.ndarray) else list(columns)
        chosen, count, whole = set(given), self.n_columns, (int, np.integer)
        if are_bits(given, count):
            try:
                self.verify(chosen)
            except InstanceError:
                raise InstanceError(NO_BITS) from None
            doubt = f"these are read as the columns {listed(sorted(chosen))}, which are a cover"
            warnings.warn(f"{NO_BITS}; {doubt}", InstanceWarning, stacklevel=2)
        for column in chosen:
            if not isinstance(column, whole) or not 0 <= column < count:
                raise InstanceError(f"column index {column} is not in 0..{count - 1}")
        taken, covered = np.zeros(count, np.bool_), np.zeros(self.n_rows, np.bool_)
        taken[np.fromiter(chosen, np.int64)] = True
        covered[self.column_rows[taken.repeat(np.diff(self.column_starts))]] = True
        for fault, wrong in (
            ("holds the forbidden", chosen.intersection(self.forbidden)),
            ("lacks the required", {*self.required} - chosen),
        ):
            if names := [self.column_labels[column] for column in sorted(wrong)]:
                raise InstanceError(f"the cover {fault} {listed(names)}")
        if not covered.all():
            first = self.row_labels[int(covered.argmin())]
            raise InstanceError(
                f"not a cover: row {first!r} is uncovered ({np.count_nonzero(~covered)} in all)"
            )
        return math.fsum(self.costs[taken].tolist())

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


def amended(instance: Instance, **fields: Any) -> Instance:
    """Return a copy of `instance` with other values of `fields`, which the caller has checked."""
    state = {key: value for key, value in vars(instance).items() if key != "fingerprint"}
    copy = object.__new__(type(instance))
    copy.__setstate__(state | fields)
    return copy


def _by_axis(costs: Any, axis: Any) -> Any:
    """Order a series that has the labels of this axis, even if they only count from 0."""
    return in_order(costs, axis.tolist()) if {*costs.index} == {*axis} else costs


def _frame_costs(frame: Any, costs: Any) -> Any:
    is_labelled = axis_labels(frame.index) and axis_labels(frame.columns)
    if is_labelled and {*frame.columns} != {*costs.index} == {*frame.index}:
        raise InstanceError("the costs name the frame's rows, but sets are columns: pass `frame.T`")
    return _by_axis(costs, frame.columns)


def _sparse(matrix: Any) -> csc_array[Any]:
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
    return sparse


def _zero_one(
    sparse: csc_array[Any], rows: Sequence[Label], columns: Sequence[Label]
) -> csc_array[np.bool_]:
    sparse.sum_duplicates()
    sparse.eliminate_zeros()
    if (wrong := np.flatnonzero(sparse.data != 1)).size:
        column = np.searchsorted(sparse.indptr, wrong[0], side="right") - 1
        raise InstanceError(
            f"row {rows[sparse.indices[wrong[0]]]!r}, column {columns[int(column)]!r}: "
            f"the entry is {sparse.data[wrong[0]]}, not 0 or 1"
        )
    return sparse.astype(np.bool_, copy=False)


def _labels(labels: Sequence[Label] | None, count: int, kind: str) -> Sequence[Label]:
    if labels is None:
        return range(count)
    if len(labels) != count:
        raise InstanceError(f"{len(labels)} labels for {count} {kind}s")
    if isinstance(labels, range | EdgeLabels):
        return labels
    return tuple(labels.tolist() if hasattr(labels, "tolist") else labels)


def checked_costs(costs: Any, columns: Sequence[Label]) -> Floats:
    """Return `costs` as a number for each label of `columns`, or raise `InstanceError`."""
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
