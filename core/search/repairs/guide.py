"""What the linear relaxation tells the guided repairs: a core, and a fractional cover.

It is solved once for an instance, and all searches on that instance share it.
"""

from functools import cache
from time import thread_time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.relaxation.multipliers import Relaxation
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.work import Meter

_ROUNDS, _STEPS_PER_ROUND = 6, 25  # of gradient steps, between which all columns are priced
# A core's *width* is its entries for each row. It takes the best columns up to the least width,
# and goes on while their reduced costs are within `_NEAR` times the cost of a cover's usual column.
# That stops at half of the instance's own width, as far as this lies in the range `_MOST_WIDTH`.
_LEAST_WIDTH, _MOST_WIDTH, _NEAR = 10, (20, 48), 0.25
_BEST_OF_EACH_ROW = 3
_LEAST_COST = 1e-100  # over the dearest, so that a score can be divided by any cost


class Guide(NamedTuple):
    """A column's *place* is its number in the core, which has the most promising first.

    Attributes:
        columns, places_of: the core's columns, and each row's places.
        costs: of all columns, scaled to at most 1.
        shares: each place's part in the fractional cover.
    """

    columns: Ints
    places_of: Lists
    costs: Floats
    shares: Floats


_SOLVED: WeakKeyDictionary[Instance, tuple[Guide, float]] = WeakKeyDictionary()


def guide_of(instance: Instance, clock: Clock | None = None) -> Guide:
    """Return the guide. If it is there already, `clock` is put forward by the time that it took."""
    if known := _SOLVED.get(instance):
        if clock:
            clock.borrowed += known[1]
        return known[0]
    _load_kernels()
    started = thread_time()
    guide = _solve(instance)
    _SOLVED[instance] = guide, thread_time() - started
    return guide


@cache
def _load_kernels() -> None:
    """Keep the compiler out of the time that later searches are charged."""
    _solve(Instance(np.ones((60, 60))))


def _solve(instance: Instance) -> Guide:
    costs = np.maximum(instance.costs / (instance.costs.max() or 1.0), _LEAST_COST)
    whole = Part.whole(instance)._replace(costs=costs)
    part, _ = whole.restrict(whole.columns)  # without the empty columns
    relaxation = Relaxation(part, Meter())
    for _ in range(_ROUNDS):
        relaxation.refine(_STEPS_PER_ROUND)
    core = _core(relaxation)
    places_of = transpose(part.rows_of, core, instance.n_rows)
    return Guide(part.columns[core].astype(np.uint32), places_of, costs, relaxation.shares[core])


def _core(relaxation: Relaxation) -> Ints:
    part, shares = relaxation.part, relaxation.shares
    usual_cost = (part.costs * shares).sum() / shares.sum() if shares.any() else part.costs.min()
    keys = np.maximum(relaxation.reduced, 0) / usual_cost - shares
    ranked = np.argsort(keys, kind="stable")
    widths = np.diff(part.rows_of.starts)[ranked].cumsum() / part.n_rows
    is_near = (widths <= np.clip(widths[-1] / 2, *_MOST_WIDTH)) & (keys[ranked] <= _NEAR)
    selected = np.zeros(len(keys) + 1, np.bool_)
    selected[ranked[is_near | (widths <= _LEAST_WIDTH)]] = True
    selected[part.least_per_row(keys, _BEST_OF_EACH_ROW)] = True
    return np.asarray(ranked[selected[ranked]])
