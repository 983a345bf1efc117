"""Paired statistics over instances. Ties are usual here, so each copes with nothing but ties."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bdoa.arrays import Floats, Ints
from bdoa.measures import SHIFT

RESAMPLES = 10_000
_DECIMALS = 9  # equal means that were summed in another order must still tie
_ENUMERATE_UP_TO = 13


class Estimate(NamedTuple):
    """A value and its 95% percentile bootstrap interval."""

    value: float
    low: float
    high: float


class SignedRank(NamedTuple):
    wins: int
    ties: int
    losses: int
    p: float


class Friedman(NamedTuple):
    mean_ranks: Floats
    statistic: float
    p: float


def wilcoxon(first: ArrayLike, second: ArrayLike) -> SignedRank:
    """Return the two-sided signed-rank test, without the tied pairs. `first` wins if lower."""
    differences = _rounded(np.subtract(first, second))
    wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
    untied = differences[differences != 0]
    if len(untied) < 2:
        p = 1.0
    elif len(untied) <= _ENUMERATE_UP_TO:
        # What `stats.wilcoxon` does where ranks tie, but ranking once and not per permutation.
        signed: Any = np.sign(untied) * stats.rankdata(np.abs(untied))
        p = float(stats.permutation_test((signed,), np.sum, permutation_type="samples").pvalue)
    else:
        p = float(stats.wilcoxon(untied).pvalue)
    return SignedRank(wins, len(differences) - wins - losses, losses, p)


def holm(p_values: ArrayLike) -> Floats:
    """Return Holm's step-down adjustment, in the order given."""
    given = np.asarray(p_values, float)
    order = np.argsort(given, kind="stable")
    adjusted = np.empty_like(given)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return adjusted.clip(max=1)


def friedman(values: ArrayLike) -> Friedman:
    """Rank the columns within each row, lowest first. The test needs three columns and two rows."""
    table = _rounded(values)
    mean_ranks = stats.rankdata(table, axis=1).mean(axis=0)
    if table.shape[0] < 2 or table.shape[1] < 3:
        return Friedman(mean_ranks, math.nan, math.nan)
    if (table == table[:, :1]).all():
        return Friedman(mean_ranks, 0.0, 1.0)
    result = stats.friedmanchisquare(*table.T)
    return Friedman(mean_ranks, float(result.statistic), float(result.pvalue))


def cliffs_delta(first: ArrayLike, second: ArrayLike) -> float:
    """Return P(first < second) − P(first > second) over all pairs."""
    return float(np.sign(np.subtract.outer(_rounded(second), _rounded(first))).mean())


def shapiro(sample: ArrayLike) -> tuple[float, float]:
    """Return W and p, which are undefined for a constant sample or one below three."""
    values = np.asarray(sample, float)
    if len(values) < 3 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return math.nan, math.nan
    result = stats.shapiro((values - values.min()) / np.ptp(values))
    return float(result.statistic), float(result.pvalue)


def mean_estimate(sample: ArrayLike) -> Estimate:
    return _estimate(_means(sample), np.size(sample))


def ratio_estimate(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Return the ratio of the means, resampling pairs. Two means of 0 are equal, so give 1."""
    return _estimate(_ratios(_means(first), _means(second)), np.size(first))


def geometric_estimate(sample: ArrayLike) -> Estimate:
    """Return the shifted geometric mean, in which a value below 0 counts as 0."""
    return _estimate(_geometric_means(sample), np.size(sample))


def geometric_ratio_estimate(first: ArrayLike, second: ArrayLike) -> Estimate:
    return _estimate(_ratios(_geometric_means(first), _geometric_means(second)), np.size(first))


def _ratios(above: Floats, below: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == below, 1.0, above / below)


def _geometric_means(sample: ArrayLike) -> Floats:
    return SHIFT * np.expm1(_means(np.log1p(np.maximum(sample, 0) / SHIFT)))


def _means(sample: ArrayLike) -> Floats:
    """Return the sample's mean, followed by those of its resamples."""
    values = np.asarray(sample, float)
    return np.append(values.mean(), values[_resamples(len(values))].mean(axis=1))


@lru_cache(maxsize=4)
def _resamples(size: int) -> Ints:
    return np.random.default_rng(0).integers(size, size=(RESAMPLES, size))


def _estimate(values: Floats, size: int) -> Estimate:
    if size < 2:
        return Estimate(float(values[0]), math.nan, math.nan)
    # No interpolation, which would turn an infinite ratio into NaN.
    low, high = np.quantile(values[1:], [0.025, 0.975], method="inverted_cdf")
    return Estimate(float(values[0]), float(low), float(high))


def _rounded(values: ArrayLike) -> Floats:
    return np.round(np.asarray(values, float), _DECIMALS)
