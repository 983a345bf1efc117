"""A reduced instance, and the way back from it to the original."""

import math
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Ints, Mask
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.prover import Prover


class Reduction(NamedTuple):
    """A smaller instance, whose covers cost `offset` less than what `lift` makes of them.

    A fold (v, a, b) replaces three columns by one in a's name: taking it means a and b, and
    leaving it means v. `negligible` is the `Prover`'s for the original costs.
    """

    part: Part
    fixed: Ints
    negligible: float
    folds: tuple[Ints, ...] = ()
    offset: float = 0.0

    @classmethod
    def none(cls, whole: Part) -> "Reduction":
        return cls(whole, np.zeros(0, np.int64), Prover(whole.costs).negligible)

    def lift(self, chosen: Mask, n_columns: int) -> Ints:
        """Return the original columns, given the part's."""
        taken = np.zeros(n_columns, np.bool_)
        taken[self.fixed] = taken[self.part.columns[chosen]] = True
        for hinges, firsts, seconds in reversed(self.folds):
            taken[seconds], taken[hinges] = taken[firsts], ~taken[firsts]
        return np.flatnonzero(taken)

    def keep(self, kept: Mask, fixed: Mask, chosen: Mask, rows: Mask | None = None) -> "Carried":
        """Fix some columns, and keep others on the rows that are left. Carry a cover along."""
        part = self.part
        if kept.all() and (rows is None or rows.all()) and np.diff(part.rows_of.starts).all():
            return self, chosen
        taken = np.flatnonzero(fixed)
        rest, places = part.restrict(
            np.flatnonzero(kept), part.uncovered_by(taken) if rows is None else rows
        )
        offset = self.offset + math.fsum(part.costs[taken])
        all_fixed = np.concatenate([self.fixed, part.columns[taken]])
        return self._replace(part=rest, fixed=all_fixed, offset=offset), chosen[places]


Carried = tuple[Reduction, Mask]  # a reduction, and a cover of its part
