"""The one definition of each measure, for training, studies, `evaluate` and `score` alike."""

import math
from collections.abc import Sequence
from statistics import fmean, median, stdev
from typing import NamedTuple

import numpy as np

# In %. It is added before a logarithm is taken, so that gaps far below it all count as none.
SHIFT = 0.05
_ROUNDING = 1e-9
_STORED_PROGRESS = 1e-6  # the most by which a suite rounds it


class Sample(NamedTuple):
    """The objectives of one agent on one instance. What is undefined is NaN."""

    best: float
    median: float
    mean: float
    deviation: float
    cv: float
    best_rpd: float
    median_rpd: float
    mean_rpd: float


def magnitude(cost: float) -> float:
    """Return what a relative figure divides by: the size of a cost, or 1 in place of 0."""
    return abs(cost) if cost else 1.0


def gap(cost: float, reference: float) -> float:
    """Return the relative percentage deviation. It is positive for a cost above the reference."""
    if math.isclose(cost, reference, rel_tol=_ROUNDING):
        return 0.0
    return 100 * (cost - reference) / magnitude(reference)


def primal_integral(
    progress: Sequence[float], best_costs: Sequence[float], reference: float, start: float = 0.0
) -> float:
    """Return the area under the gap, from the share `start` of the budget to its end.

    Each cost holds from its progress to the next. Under a counted budget, `start` is where the
    first step ends, since no agent can change the gap before that. Under a time limit it is 0.
    """
    times = np.array([*progress, 1.0])
    spans = np.diff(np.where(times < start + _STORED_PROGRESS, start, times))
    gaps = [gap(cost, reference) for cost in best_costs]
    return float(spans @ np.where(spans > 0, gaps, 0.0))


def sample_of(objectives: Sequence[float], reference: float, maximize: bool = False) -> Sample:
    sign = -1.0 if maximize else 1.0
    costs = [sign * each for each in objectives]
    if not costs:
        return Sample(*[math.nan] * len(Sample._fields))
    # Rounding may else put the mean of equal costs below them.
    best, middle, mean = min(costs), median(costs), max(fmean(costs), min(costs))
    deviation = stdev(costs) if len(costs) > 1 else math.nan
    gaps = (gap(cost, sign * reference) for cost in (best, middle, mean))
    shown = (sign * cost + 0.0 for cost in (best, middle, mean))  # the sum turns -0.0 into 0.0
    return Sample._make((*shown, deviation, 100 * deviation / magnitude(mean), *gaps))
