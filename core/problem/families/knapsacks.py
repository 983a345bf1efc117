"""Random knapsacks. The correlations are Pisinger's (2005) and Chu and Beasley's (1998)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Ints

_HEAVIEST = 1000
_ITEMS = (50, 75, 100, 150, 250)
_CONSTRAINTS = {"kp": (1,), "mkp": (2, 3, 5, 10, 30)}
# A profit is so many times the item's mean weight, plus a whole number from this range.
_PROFITS = {
    "uncorrelated": (0, 1, 1000),
    "beasley": (1, 1, 500),
    "weak": (1, -100, 100),
    "strong": (1, 100, 100),
    "inverse": (1, -100, -100),
}


def _draw(
    constraints: tuple[int, ...], slope: int, low: int, high: int, rng: RandomState
) -> tuple[Ints, Ints, Ints]:
    """Each capacity is one share, of 10% to 80%, of all weights."""
    m, n = (each[rng.randint(len(each), dtype=np.int64)] for each in (constraints, _ITEMS))
    weights = rng.randint(1, _HEAVIEST + 1, (m, n), np.int64)
    profits = slope * weights.sum(axis=0) // m + rng.randint(low, high + 1, n, np.int64)
    capacities = weights.sum(axis=1) * rng.randint(10, 81, dtype=np.int64) // 100
    return np.maximum(profits, 1), weights, capacities


KNAPSACKS: dict[str, Callable[[RandomState], tuple[Ints, Ints, Ints]]] = {
    f"{kind}-{correlation}": partial(_draw, constraints, *profits)
    for kind, constraints in _CONSTRAINTS.items()
    for correlation, profits in _PROFITS.items()
}
MIXTURES = {"knapsack": list(KNAPSACKS)} | {
    kind: [name for name in KNAPSACKS if name.startswith(kind)] for kind in _CONSTRAINTS
}
