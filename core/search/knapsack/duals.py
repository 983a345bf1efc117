"""The dual prices of a knapsack's linear relaxation, by the dual simplex method.

HiGHS would take longer to set up than an episode to run, and its last digits may change from
release to release, and so the episodes.
"""

import numpy as np

from bdoa.arrays import Floats

_TOLERANCE = 1e-9
_MOST_PIVOTS = 50  # for each constraint. The prices only guide the repairs, so a cycle may just end


def dual_prices(profits: Floats, shares: Floats) -> Floats:
    """Return the price of each row in: maximise profits·x, with shares·x ≤ 1 and 0 ≤ x ≤ 1."""
    m, n = shares.shape
    tableau, basis = np.hstack([shares, np.eye(m)]), np.arange(n, n + m)
    reduced, ranges = np.append(profits, np.zeros(m)), np.append(np.ones(n), np.full(m, np.inf))
    # It starts with every item taken. A variable can fall (-1), can rise (1), or is basic (0).
    ways, values = np.append(-np.ones(n), np.zeros(m)), 1 - shares.sum(axis=1)
    for _ in range(_MOST_PIVOTS * m):
        excess = np.maximum(-values, values - ranges[basis])
        if excess[row := excess.argmax()] <= _TOLERANCE:
            break
        way = 1.0 if values[row] < 0 else -1.0
        slopes = -way * ways * tableau[row]
        if not len(helpful := np.flatnonzero(slopes > _TOLERANCE)):
            break
        helpful = helpful[np.argsort(np.abs(reduced[helpful]) / slopes[helpful], kind="stable")]
        # The cheapest go to their other bound for as long as that leaves the row infeasible.
        reach = np.cumsum(slopes[helpful] * ranges[helpful])
        count = min(int(np.searchsorted(reach, excess[row])), len(helpful) - 1)
        flipped, entering = helpful[:count], helpful[count]
        values -= (tableau[:, flipped] * ways[flipped]).sum(axis=1)
        ways[flipped] *= -1

        column = tableau[:, entering].copy()
        step = (values[row] - (way < 0)) / column[row]
        values -= step * column
        values[row] = (ways[entering] < 0) + step
        ways[basis[row]], ways[entering], basis[row] = way, 0, entering
        pivot_row = tableau[row] / column[row]
        tableau -= np.outer(column, pivot_row)
        tableau[row] = pivot_row
        reduced -= reduced[entering] * pivot_row
    return np.maximum(-reduced[n:], 0)
