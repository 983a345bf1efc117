"""What a repair operator is, and the checks on what a user's operator returns."""

from collections.abc import Sequence
from itertools import count
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints, Mask
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.labels import NO_BITS, are_bits
from bdoa.problem.protocol import Problem, problem_name
from bdoa.search.kernels.jit import brief_kernel


class RepairOperator(Protocol):
    """Turns a candidate into a feasible solution. An attribute `name`, if it has one, labels it."""

    def repair(self, instance: Any, columns: Ints, rng: np.random.Generator) -> ArrayLike:
        """Return the 0-based columns of a feasible solution of `instance`.

        On set covering, `columns` leave at least one row uncovered. On any other problem they may
        be feasible already. Draw from `rng` only, so that seeds replay.
        """
        ...


def is_repair(operator: object) -> TypeGuard[RepairOperator]:
    return hasattr(operator, "repair") and not isinstance(operator, type)


def check_made_for(operator: object, problem: object) -> None:
    """Refuse a repair of ours on a problem that it was not made for."""
    kind = getattr(operator, "made_for", object)
    if isinstance(kind, type) and not isinstance(problem, kind):
        own = "set covering" if kind is Instance else f"a {kind.__name__.lower()}"
        usual = {Instance: "those of BDOA-v0", Knapsack: "those of BDOAKnapsack-v0"}
        fitting = usual.get(type(problem), 'repairs of your own, or "schemes-40"')
        raise ValueError(
            f"the repair {name_of(operator)} is for {own}, and not for {problem_name(problem)}: "
            f"its `operators` must be {fitting}"
        )


def as_columns(instance: Problem, columns: ArrayLike) -> Ints:
    """Return distinct column indices. The kernels do not check bounds, so all input passes here."""
    given = np.asarray(list(columns) if isinstance(columns, set | frozenset) else columns)
    if given.ndim == 1 and given.dtype.kind in "biuf" and are_bits(given, instance.n_columns):
        if not isinstance(instance, Instance):
            raise InstanceError(NO_BITS)
        instance.verify(given)  # refuses them, or warns if they may be indices
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InstanceError("columns must be a flat list of whole-number indices")
    ordered = np.sort(given)
    if ordered.size and not 0 <= ordered[0] <= ordered[-1] < instance.n_columns:
        wrong = given[(given < 0) | (given >= instance.n_columns)]
        raise InstanceError(f"column index {wrong[0]} is not in 0..{instance.n_columns - 1}")
    repeats = np.count_nonzero(ordered[1:] == ordered[:-1])  # quicker to find than to remove
    return (np.unique(ordered) if repeats else ordered).astype(np.int64)


def is_cover(instance: Instance, columns: Ints) -> bool:
    """Tell whether `verify` accepts columns that are in range, in a fraction of its time."""
    if instance.forbidden and not set(instance.forbidden).isdisjoint(columns.tolist()):
        return False
    covered = np.zeros(instance.n_rows, np.bool_)
    _mark_rows(instance.column_starts, instance.column_rows, columns, covered)
    return bool(np.count_nonzero(covered) == len(covered))


@brief_kernel
def _mark_rows(starts: Ints, rows: Ints, columns: Ints, covered: Mask) -> None:
    for column in columns:
        for entry in range(starts[column], starts[column + 1]):
            covered[rows[entry]] = True


def as_cover(instance: Instance, columns: ArrayLike) -> Ints:
    """Return what `as_columns` does, if that is a cover."""
    cover = as_columns(instance, columns)
    if not is_cover(instance, cover):
        instance.verify(cover)  # which names the fault
    return cover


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
        return as_cover(instance, answer)
    except InstanceError as error:
        raise ValueError(f"operator {name_of(operator)!r} failed: {error}") from None
