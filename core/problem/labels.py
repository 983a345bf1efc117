"""The names of rows and columns, and finding things by them."""

import difflib
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.errors import InstanceError, InstanceWarning, listed

Label = Hashable

NO_BITS = "expected the chosen sets, not a 0 or 1 for each: use np.flatnonzero"
SAME_LABELS = "give both the same labels, or pass a list in the sets' order"


class EdgeLabels(Sequence[str]):
    """Names such as `3-7` for the rows of a vertex cover, made only when one is asked for."""

    def __init__(self, ends: Ints) -> None:
        self._ends = ends

    def __len__(self) -> int:
        return len(self._ends)

    def __getitem__(self, index: Any) -> Any:
        ends = self._ends[index]
        return EdgeLabels(ends) if ends.ndim == 2 else f"{ends[0] + 1}-{ends[1] + 1}"


def plain(label: Label) -> str | int:
    """Return the label as a file can hold it."""
    is_whole = isinstance(label, int | np.integer) and not isinstance(label, bool)
    return int(str(label)) if is_whole and str(label).lstrip("-").isdigit() else str(label)


def is_pandas(value: object, dimensions: int) -> bool:
    """Tell a series or a frame without importing pandas."""
    return hasattr(value, "iloc") and getattr(value, "ndim", None) == dimensions


def has_zero(flags: object) -> bool:
    """Tell a dict that says no to a key, and so cannot stand for the list of its keys."""
    values = flags.values() if isinstance(flags, Mapping) else ()
    return any(isinstance(each, int | float | np.generic) and not each for each in values)


def axis_labels(axis: Any) -> Sequence[Label] | None:
    """Return a pandas index as plain values, or None if it only counts from 0."""
    labels: list[Label] = axis.tolist()
    return None if labels == list(range(len(labels))) else labels


class _Finder:
    """Finds columns by label, or by the label's text, which is all that a file or a flag has."""

    def __init__(self, labels: Sequence[Label]) -> None:
        self._columns: dict[Label, list[int]] = {}
        self._texts: dict[str, list[int]] = {}
        for column, label in enumerate(labels):
            self._columns.setdefault(label, []).append(column)
            self._texts.setdefault(str(label), []).append(column)
        self._labels = labels

    def matches(self, name: object) -> list[int]:
        exact = self._columns.get(name) if isinstance(name, Hashable) else None
        return exact or self._texts.get(str(name), [])

    def column(self, name: object, asker: str) -> int:
        if len(found := self.matches(name)) > 1:
            raise InstanceError(f"{asker} names {listed([name])}, and so {len(found)} sets")
        if not found:
            near = difflib.get_close_matches(str(name), list(self._texts)[:10_000], 1)
            near = [] if str(name)[-1:].isdigit() else near  # `S3` is no misspelling of `S2`
            hint = f"is {listed(near)} meant?" if near else f"the sets are {listed(self._labels)}"
            raise InstanceError(f"{asker} names {listed([name])}, which is not a set; {hint}")
        return found[0]


def find_columns(labels: Sequence[Label], names: Iterable[Label] | None, asker: str) -> set[int]:
    """Return the columns with these labels. A text that is no label may list some, with commas."""
    if names is None:
        return set()
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    if not (wanted := [names] if is_one else list(names)):
        return set()
    if has_zero(names) or any(isinstance(name, bool | np.bool_) for name in wanted):
        raise InstanceError(f"{asker} takes the sets' labels, not a flag for each set")
    check_no_bits([name if isinstance(name, Hashable) else None for name in wanted], len(labels))
    finder, columns = _Finder(labels), set()
    for name in wanted:
        is_list = isinstance(name, str) and not finder.matches(name)
        for part in map(str.strip, str(name).split(",")) if is_list else [name]:
            columns.add(finder.column(part, asker))
    return columns


def in_order(costs: Any, labels: Sequence[Label], asker: str = "`costs`") -> Any:
    """Put costs that come by label, in a mapping or a series, in the order of the columns."""
    if is_pandas(costs, 2):
        raise InstanceError(f"{asker} is a frame: pass the one column that holds the costs")
    if not isinstance(costs, Mapping) and not is_pandas(costs, 1):
        return costs
    pairs = list(costs.items())
    if [name for name, _ in pairs] == list(labels):
        return [cost for _, cost in pairs]
    finder, found = _Finder(labels), {}
    for name, cost in pairs:
        if (column := finder.column(name, asker)) in found:
            raise InstanceError(f"{asker} names {listed([name])} twice")
        found[column] = cost
    if missing := [label for column, label in enumerate(labels) if column not in found]:
        raise InstanceError(f"{asker} has no cost for {listed(missing)}")
    return [found[column] for column in range(len(labels))]


def series_costs(series: Any, labels: Sequence[Label] | None, asker: str = "`costs`") -> Any:
    """Match a series by label. Where that cannot be done, warn unless its order is plain."""
    index, counts_from_0 = series.index.tolist(), not axis_labels(series.index)
    if labels is not None:
        is_foreign = {*map(str, index)}.isdisjoint(map(str, labels))
        has_line_numbers = all(isinstance(name, int) for name in index)
        if {*index} == {*labels} or not (counts_from_0 or (has_line_numbers and is_foreign)):
            return in_order(series, labels, asker)
    if not counts_from_0 and (labels is not None or is_shuffled(series)):
        doubt = f"{asker} goes by position: its index, {listed(index, 3)}, names none of the sets"
        warnings.warn(f"{doubt}; {SAME_LABELS}", InstanceWarning, stacklevel=3)
    return series.tolist()


def is_shuffled(series: Any) -> bool:
    """Is its index more than line numbers in order? Then unlabelled sets may be in another."""
    return series.index.dtype.kind not in "iu" or not series.index.is_monotonic_increasing


def are_bits(given: Any, n_columns: int) -> bool:
    """Tell a bit for each set, which would pass for the sets 0 and 1 with repeats."""
    return len(given) == n_columns > len(values := {*given}) and values <= {0, 1, "0", "1"}


def check_no_bits(given: Any, n_columns: int) -> None:
    if are_bits(given, n_columns):
        raise InstanceError(NO_BITS)
