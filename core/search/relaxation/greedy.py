"""The Lagrangian greedy of Caprara, Fischetti and Toth (1999)."""

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.search.kernels.jit import inline, kernel
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.work import Meter


def complete(part: Part, multipliers: Floats, uncovered: Mask, meter: Meter) -> Ints:
    """Return columns of the instance that cover the uncovered rows.

    With γ a column's cost less the multipliers of its g uncovered rows, each pick has the least
    γ/g if γ > 0, else γ·g.
    """
    heap = (np.empty(len(part.costs)), np.empty(len(part.costs), np.int64))
    picked = np.empty(part.n_rows, np.int64)
    count, rescored = _complete(part, multipliers, uncovered.copy(), heap, picked)
    meter.sweep(part, 3 + 6 * rescored / len(part.costs))
    return part.columns[picked[:count]]


@kernel
def _complete(
    part: Part, multipliers: Floats, uncovered: Mask, heap: tuple[Floats, Ints], picked: Ints
) -> tuple[int, int]:
    scores, places = heap
    size = count = rescored = remaining = 0
    for row in range(part.n_rows):
        remaining += uncovered[row]
    for place in range(len(part.costs)):
        scores[size], places[size] = _score(part, multipliers, uncovered, place), place
        size += scores[size] < np.inf
    for slot in range(size // 2, -1, -1):
        _sift_down(scores, places, slot, size)
    # Scores only rise as rows get covered, so a top score that is still current is the least.
    while remaining and size:
        place = places[0]
        current = _score(part, multipliers, uncovered, place)
        if current <= scores[0]:
            picked[count] = place
            count += 1
            for entry in range(part.rows_of.starts[place], part.rows_of.starts[place + 1]):
                remaining -= uncovered[part.rows_of.items[entry]]
                uncovered[part.rows_of.items[entry]] = False
            current = np.inf
        scores[0] = current
        if current == np.inf:
            size -= 1
            scores[0], places[0] = scores[size], places[size]
        _sift_down(scores, places, 0, size)
        rescored += 1
    return count, rescored


@inline
def _score(part: Part, multipliers: Floats, uncovered: Mask, place: int) -> float:
    gain, slack = 0, float(part.costs[place])
    for entry in range(part.rows_of.starts[place], part.rows_of.starts[place + 1]):
        row = part.rows_of.items[entry]
        gain += uncovered[row]
        slack -= multipliers[row] * uncovered[row]
    if gain == 0:
        return np.inf
    return slack / gain if slack > 0 else slack * gain


@inline
def _sift_down(scores: Floats, places: Ints, slot: int, size: int) -> None:
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size:
            child += scores[child + 1] < scores[child]
        if scores[slot] <= scores[child]:
            break
        scores[slot], scores[child] = scores[child], scores[slot]
        places[slot], places[child] = places[child], places[slot]
        slot = child
