"""What a repair operator is, and the checks on what a user's operator returns."""

from collections.abc import Sequence
from itertools import count
from typing import Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.labels import are_bits


class RepairOperator(Protocol):
    """Completes a set of columns to a cover. An attribute `name`, if it has one, labels it."""

    def repair(self, instance: Instance, columns: Ints, rng: np.random.Generator) -> ArrayLike:
        """Return the 0-based columns of a cover of `instance`.

        `columns` leave at least one row uncovered. Draw from `rng` only, so that seeds replay.
        """
        ...


def is_repair(operator: object) -> TypeGuard[RepairOperator]:
    return hasattr(operator, "repair") and not isinstance(operator, type)


def as_columns(instance: Instance, columns: ArrayLike) -> Ints:
    """Return distinct column indices. The kernels do not check bounds, so all input passes here."""
    given = np.asarray(list(columns) if isinstance(columns, set | frozenset) else columns)
    if given.ndim == 1 and given.dtype.kind in "biuf" and are_bits(given, instance.n_columns):
        instance.verify(given)  # refuses them, or warns if they may be indices
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InstanceError("columns must be a flat list of whole-number indices")
    if (wrong := given[(given < 0) | (given >= instance.n_columns)]).size:
        raise InstanceError(f"column index {wrong[0]} is not in 0..{instance.n_columns - 1}")
    return np.unique(given).astype(np.int64)


def name_of(operator: object) -> str:
    return str(getattr(operator, "name", type(operator).__name__.lower()))


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """Number the later bearers of a name: `hybrid`, `hybrid-2`."""
    distinct: list[str] = []
    for name in names:
        numbered = (f"{name}-{number}" for number in count(2))
        free = (each for each in numbered if each not in names and each not in distinct)
        distinct.append(next(free) if name in distinct else name)
    return tuple(distinct)


def checked_cover(instance: Instance, operator: object, answer: ArrayLike) -> Ints:
    """Return what a user's operator answered, if it is a cover."""
    try:
        cover = as_columns(instance, answer)
        instance.verify(cover)
    except InstanceError as error:
        raise ValueError(f"operator {name_of(operator)!r} failed: {error}") from None
    return cover
