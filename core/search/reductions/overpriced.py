"""Columns that cost no less than the cheapest columns of their rows do together."""

import math

import numpy as np

from bdoa.arrays import Ints, Mask
from bdoa.search.relaxation.part import Part, price


def find_overpriced(part: Part, negligible: float) -> tuple[Mask, Ints]:
    """Mark those columns, which no cover needs. Also return each row's cheapest column.

    A column that is cheaper by more than `negligible` is never marked, whatever the rounding.
    """
    costs, (starts, rows) = part.costs, part.rows_of
    cheapest = part.least_per_row(costs, 1)[:, 0]
    row_costs = costs[cheapest]
    surplus = price(part, row_costs)
    overpriced = surplus >= 0
    overpriced[cheapest] = False
    most_error = np.finfo(float).eps * costs * np.diff(starts)
    for place in np.flatnonzero(overpriced & (surplus + negligible < most_error)):
        own_rows = rows[starts[place] : starts[place + 1]]
        overpriced[place] = math.fsum([-costs[place], *row_costs[own_rows]]) <= negligible
    return overpriced, cheapest
