"""What the builders of the families share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Floats, Ints

Entries = tuple[Ints, Ints, Any]  # the entries' rows and columns, and the costs
# It takes a scale, about proportional to the number of entries, and draws the rest.
Builder = Callable[[float, RandomState], Entries]


def spread(rng: RandomState, low: float, high: float) -> float:
    """Draw uniformly on a log scale."""
    return float(low * (high / low) ** rng.rand())


def below(rng: RandomState, limit: int, *shape: int) -> Ints:
    return rng.randint(limit, size=shape, dtype=np.int64)


def owners(sizes: Ints) -> Ints:
    return np.repeat(np.arange(len(sizes)), sizes)


def skewed_below(rng: RandomState, limit: int, power: float, count: int) -> Ints:
    """Draw k with a chance that falls as k^-power."""
    return (limit * rng.rand(count) ** (1 / (1 - power))).astype(np.int64)


def often_unit_costs(rng: RandomState, count: int) -> Ints:
    return np.ones(count, np.int64) if rng.rand() < 0.7 else 20 + below(rng, 81, count)


def tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points)


def neighbourhoods(n_vertices: int, edges: Ints) -> tuple[Ints, Ints]:
    """Return the entries of dominating set: a vertex covers itself and its neighbours."""
    (one, other), own = edges.T, np.arange(n_vertices)
    return np.r_[one, other, own], np.r_[other, one, own]
