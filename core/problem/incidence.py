"""Turns lists of each set's elements into a matrix."""

from __future__ import annotations

import numbers
import re
import warnings
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any

import numpy as np

from bdoa.problem.errors import InstanceError, InstanceWarning, listed, uncoverable
from bdoa.problem.labels import Label, axis_labels, has_zero, is_pandas

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_AS_NAMES = "rows count from 0; if the elements are names, pass a dict of sets, or `elements=`"
_APART = "pass a dict of each set's elements, and `costs` apart; or list all `elements=`"
_PRICES = re.compile(r"(cost|price|weight)s?", re.IGNORECASE)


def incidence(
    members: Iterable[Iterable[Label]], elements: Sequence[Label] | None = None
) -> tuple[csc_array[np.bool_], list[Label]]:
    """Return the matrix and its elements. Unless `elements` lists them, they come as first met.

    Elements that are all whole numbers come in their own order, as in the formats without names.
    """
    from scipy.sparse import csc_array

    position = {element: row for row, element in enumerate(elements or ())}
    rows, starts = array("i"), array("i", [0])
    for covered in members:
        rows.extend([position.setdefault(element, len(position)) for element in covered])
        starts.append(len(rows))
    if not position:
        raise InstanceError("no set covers any element")
    indices, labels = np.array(rows, dtype=np.int32), list(position)
    if elements is None and all(re.fullmatch(r"[0-9]{1,18}", str(label)) for label in labels):
        order = np.argsort([int(str(label)) for label in labels], kind="stable")
        indices = np.argsort(order).astype(np.int32)[indices]
        labels = [labels[row] for row in order]
    entries = np.ones(len(indices), dtype=np.bool_)
    return csc_array((entries, indices, np.array(starts)), (len(labels), len(starts) - 1)), labels


def are_vectors(members: Sequence[Sequence[object]]) -> bool:
    """Are the sets 0/1 vectors of one length, rather than lists of the elements 0 and 1?"""
    if len({len(covered) for covered in members}) != 1:
        return False
    if not all(element in (0, 1, "0", "1") for covered in members for element in covered):
        return False
    return any(len(set(covered)) < len(covered) for covered in members)


def from_python(
    sets: Any, n_rows: int | None, elements: Iterable[Label] | None, may_skip: bool
) -> tuple[csc_array[np.bool_], Sequence[Label] | None, Sequence[Label] | None]:
    """Return the matrix of `Instance.from_sets`, with the labels of its columns and its rows."""
    if is_pandas(sets, 2):
        raise InstanceError("pass a 0/1 frame to `Instance`, or a series of lists to `from_sets`")
    names: Sequence[Label] | None = None
    is_named = isinstance(sets, Mapping) or is_pandas(sets, 1)
    if is_pandas(sets, 1):
        names = axis_labels(sets.index)
    elif is_named and all(_is_number(value) for value in sets.values()):
        is_named = False  # the keys are the sets
    elif is_named:
        names, sets = list(sets), sets.values()
    given = list(sets)
    where = [f"set {listed([name])}" for name in names or range(len(given))]
    members = [_members(covered, place) for covered, place in zip(given, where, strict=True)]
    if any(map(has_zero, given)) and all({*each} == {*members[0]} for each in members):
        raise InstanceError("each set is a dict of flags for all elements: list those that it has")
    if are_vectors(members):
        doubt = "each set is read as a list of the elements 0 and 1: pass a matrix to `Instance`"
        warnings.warn(doubt, InstanceWarning, stacklevel=3)
    if elements is not None and n_rows is not None:
        raise InstanceError("pass `elements` or `n_rows`, not both")
    if elements is None and (
        n_rows is not None
        or (not is_named and all(_is_number(row) for covered in members for row in covered))
    ):
        return _by_index(members, n_rows, may_skip), names, None
    universe = None if elements is None else _members(elements, "`elements`")
    if universe and len(set(universe)) < len(universe):
        raise InstanceError(
            f"`elements` lists {listed([Counter(universe).most_common()[0][0]])} twice"
        )
    known = set(universe or ())
    for place, source, covered in zip(where, given, members, strict=True):
        if isinstance(source, Mapping):
            raise InstanceError(f"{place} is a dict: list its elements, and pass `costs` apart")
        if blank := [element for element in covered if _is_missing(element)]:
            raise InstanceError(f"{place}: {blank[0]} is a missing value, not an element")
        if universe is not None and (extra := [e for e in covered if e not in known]):
            raise InstanceError(f"{place}: `elements` lacks {listed(extra)}")
    if elements is None:
        _check_no_records(given, members, names or (), where)
    matrix, labels = incidence(members, universe)
    return matrix, names, labels


def _check_no_records(
    given: list[Any], members: list[list[Label]], names: Sequence[Label], where: list[str]
) -> None:
    """Refuse `(name, elements, cost)`, and warn of lists that may hold a name or a cost."""
    ordered = [n for n, each in enumerate(given) if not isinstance(each, Set | Mapping)]
    if not ordered:
        return
    fields = [field for n in ordered for field in members[n]]
    first = f"{where[ordered[0]]} ({listed(members[ordered[0]])})"
    if all(sum(map(_is_group, members[n])) == 1 < len(members[n]) for n in ordered):
        groups: list[Any] = [*filter(_is_group, fields)]
        # Tuples of one length may be elements, such as the cells of a grid.
        if not all(isinstance(each, tuple) and len(each) == len(groups[0]) for each in groups):
            raise InstanceError(f"{first} is a record, not a set: {_APART}")
    kinds = {(_is_number(field), _is_group(field)) for field in fields}
    names_costs = any(
        _PRICES.fullmatch(str(name)) and all(map(_is_number, held))
        for name, held in zip(names, members, strict=False)
    )
    if len(kinds) > 1 or names_costs or hasattr(given[ordered[0]], "_fields"):
        doubt = "all that the sets list is read as elements, though some may be names or costs"
        warnings.warn(f"{doubt}: {_APART}", InstanceWarning, stacklevel=4)


def _is_group(value: object) -> bool:
    return isinstance(value, tuple | frozenset | range)


def _members(covered: Any, where: str) -> list[Label]:
    if isinstance(covered, str | bytes | bytearray) or not isinstance(covered, Iterable):
        raise InstanceError(f"{where}: expected a list of elements, not {listed([covered])}")
    members = [item.item() if isinstance(item, np.number | np.str_) else item for item in covered]
    try:
        hash(tuple(members))
    except TypeError as error:
        raise InstanceError(
            f"{where}: an element must be hashable, as a tuple is ({error})"
        ) from None
    # Python orders a set of texts anew in each process, and a seed should fix the result.
    return sorted(members, key=repr) if isinstance(covered, set | frozenset) else members


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | numbers.Number)


def _is_missing(value: object) -> bool:
    is_nan = isinstance(value, float) and value != value
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def _by_index(members: list[list[Any]], n_rows: int | None, may_skip: bool) -> csc_array[np.bool_]:
    from scipy.sparse import csc_array

    for column, rows in enumerate(members):
        for row in rows:
            if not isinstance(row, int) or not 0 <= row < (n_rows or 2**31):
                raise InstanceError(
                    f"column {column}: row index {row!r} is out of range ({_AS_NAMES})"
                )
    indices = np.array([row for rows in members for row in rows], dtype=np.int64)
    starts = np.cumsum([0, *map(len, members)])
    shape = (n_rows or int(indices.max(initial=-1)) + 1, len(members))
    if shape[0] > len(indices) + 2**20:  # fail before allocating for a huge index
        first = np.setdiff1d(np.arange(len(indices) + 1), indices)[0]
        raise InstanceError(f"row {first} is covered by no column, like most ({_AS_NAMES})")
    bare = np.flatnonzero(np.bincount(indices, minlength=shape[0]) == 0).tolist()
    if bare and not may_skip:
        raise uncoverable(bare, state="covered by no column" + f" ({_AS_NAMES})" * (not n_rows))
    return csc_array((np.ones(len(indices), dtype=np.bool_), indices, starts), shape=shape)
