"""Applies all rules in rounds: overpriced columns, dominance, and folding."""

from collections.abc import Callable

import numpy as np

from bdoa.arrays import Floats, Mask
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.reductions.dominance import Lines, begin, settle
from bdoa.search.reductions.folding import find_folds, fold
from bdoa.search.reductions.overpriced import find_overpriced
from bdoa.search.reductions.reduction import Carried, Reduction
from bdoa.search.relaxation.part import Part

# Each round is linear. Folding along a path could take one for each halving of its length.
_MOST_ROUNDS = 20
_FEW_DROPPED = 0.98  # a round that leaves this share of the columns is not worth another


def reduce(reduction: Reduction, chosen: Mask, late: Callable[[], bool] = bool) -> Carried:
    """Reduce until nothing changes or it is `late`. A cover `chosen` is carried, no dearer."""
    chosen = chosen.copy()
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not reduction.part.n_rows:
            break
        size = len(chosen)
        reduction, chosen = _drop_overpriced(reduction, chosen)
        part = reduction.part
        rows, columns = Lines.of(_columns_of(part)), Lines.of(part.rows_of)
        fixed = np.zeros(len(chosen), np.bool_)
        begin(part.costs, rows, columns, fixed)
        while settle(part.costs, rows, columns, fixed, chosen) and not late():
            pass
        if late() or not rounds_left:  # a fold may leave a free column, so none comes last
            return reduction.keep(columns.alive, fixed, chosen, rows.alive)
        folds = find_folds(part.costs, rows, columns, reduction.negligible)
        if folds.size:
            reduction, chosen = fold(reduction, folds, chosen)
        reduction, chosen = reduction.keep(columns.alive, fixed, chosen, rows.alive)
        # `settle` reaches its own fixed point, so only the other two rules can start it again.
        if not folds.size and (len(chosen) > _FEW_DROPPED * size or _is_unit(reduction.part.costs)):
            break
    return reduction, chosen


def _columns_of(part: Part) -> Lists:
    return transpose(part.rows_of, np.arange(len(part.costs)), part.n_rows)


def _is_unit(costs: Floats) -> bool:
    return bool((costs == costs[:1]).all())


def _drop_overpriced(reduction: Reduction, chosen: Mask) -> Carried:
    part = reduction.part
    if _is_unit(part.costs):
        return reduction, chosen
    overpriced, cheapest = find_overpriced(part, reduction.negligible)
    chosen[cheapest[~part.uncovered_by(np.flatnonzero(chosen & overpriced))]] = True
    return reduction.keep(~overpriced, np.zeros_like(overpriced), chosen)
