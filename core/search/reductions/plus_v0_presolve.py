"""The reductions of `BDOAPlus-v0`, which has neither dominance nor folding."""

import math
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.layout import sizes_of
from bdoa.search.reductions.overpriced import find_overpriced
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.prover import Prover

_ROUNDS = 10


class Presolved(NamedTuple):
    """A smaller instance. Its covers, with the columns `fixed`, are covers of the original."""

    instance: Instance
    columns: Ints
    fixed: Ints
    fixed_cost: float


def presolve(instance: Instance, protected: Ints) -> Presolved:
    """Fix free and essential columns, and drop overpriced ones other than those `protected`."""
    part, negligible = Part.whole(instance), Prover(instance.costs).negligible
    fixed: list[Ints] = [np.zeros(0, np.int64)]
    protected = protected[sizes_of(part.rows_of, protected) > 0]
    for _ in range(_ROUNDS):
        overpriced = find_overpriced(part, negligible)[0]
        useful = np.flatnonzero(~overpriced | np.isin(part.columns, protected))
        if len(useful) < len(part.columns):
            part = part.restrict(useful)[0]
        forced = _forced(part)
        open_rows = part.uncovered_by(forced)
        if not open_rows.any():
            # An instance cannot be empty, so one needed column stays, with one row.
            last = part.restrict(forced[:1])[0]
            fixed.append(part.columns[forced[1:]])
            reduced = Instance([[1]], last.costs, name=instance.name)
            return _presolved(instance, reduced, last.columns, fixed)
        if not len(forced):
            break
        fixed.append(part.columns[forced])
        part = part.restrict(np.arange(len(part.columns)), open_rows)[0]
    unchanged = len(part.columns) == instance.n_columns
    reduced = instance if unchanged else part.as_instance(instance.name)
    return _presolved(instance, reduced, part.columns, fixed)


def _presolved(
    instance: Instance, reduced: Instance, columns: Ints, fixed: list[Ints]
) -> Presolved:
    chosen = np.concatenate(fixed)
    return Presolved(reduced, columns, chosen, math.fsum(instance.costs[chosen]))


def _forced(part: Part) -> Ints:
    """Return the columns that are free, or alone in a row."""
    least = part.least_per_row(part.costs, 2)
    alone = least[least[:, 1] < 0, 0]
    return np.union1d(alone, np.flatnonzero(part.costs == 0))
