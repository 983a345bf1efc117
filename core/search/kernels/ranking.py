"""Keeps the few least of many values, without sorting them all."""

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.jit import inline


@inline
def insert(scores: Floats, places: Ints, count: int, value: float, place: int | np.uintp) -> int:
    """Put a value in an ascending list, dropping the last of a full one. Return the new count."""
    slot = min(count, len(scores) - 1)
    while slot > 0 and scores[slot - 1] > value:
        scores[slot], places[slot] = scores[slot - 1], places[slot - 1]
        slot -= 1
    scores[slot], places[slot] = value, place
    return min(count + 1, len(scores))
