"""Paired statistics over instances.

Ties are usual here, so each copes with nothing but ties. Each leaves out a pair that lacks a value.
Intervals are percentile bootstraps with a fixed seed. Friedman's p is exact on small tables, and
else comes from χ².

The sample of an estimate may have further columns, one for each training seed that its first column
pools. The interval then covers the seeds too. Like rliable's stratified bootstrap, it draws both
instances and seeds. But a seed is one policy on all instances, and a bootstrap of three seeds is
far too narrow. So their mean is drawn from Student's t, once for all instances.
"""

import math
from functools import lru_cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bdoa.arrays import Floats, Ints
from bdoa.measures import SHIFT

RESAMPLES = 10_000
_MOST_LOG = 50  # of a factor, where two seeds give draws without bounds
_DECIMALS = 9  # equal means that were summed in another order must still tie
_ENUMERATE_UP_TO = 13  # instances
_MOST_RANK_SUMS = 200_000  # that Friedman's exact test holds at once
# A bootstrap of 5 instances holds the true value in 80 to 85% of samples, and one of 2 in half.
# So a small sample's interval is widened by Student's t.
_FEWEST_FOR_AN_INTERVAL, _WIDENED_BELOW = 5, 15


class Estimate(NamedTuple):
    """A value and its 95% bootstrap interval, which is NaN on too few instances."""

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
    differences = _differences(first, second)
    wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
    untied = differences[differences != 0]
    if len(untied) < 2:
        p = 1.0
    elif len(untied) <= _ENUMERATE_UP_TO:
        # What `stats.wilcoxon` does where ranks tie, but ranking once and not per permutation.
        signed: Any = _signed_ranks(untied)
        p = float(stats.permutation_test((signed,), np.sum, permutation_type="samples").pvalue)
    else:
        p = float(stats.wilcoxon(untied).pvalue)
    return SignedRank(wins, len(differences) - wins - losses, losses, p)


def leads_by_ranks(first: ArrayLike, second: ArrayLike) -> bool:
    """Tell whether the signed-rank test is on the side of `first`. Wins and losses do not tell."""
    differences = _differences(first, second)
    return bool(_signed_ranks(differences[differences != 0]).sum() < 0)


def _differences(first: ArrayLike, second: ArrayLike) -> Floats:
    ones, others = _complete(first, second)
    return _rounded(np.subtract(ones, others, np.zeros(len(ones)), where=ones != others))


def _signed_ranks(untied: Floats) -> Floats:
    return np.asarray(np.sign(untied) * stats.rankdata(np.abs(untied)))


def holm(p_values: ArrayLike) -> Floats:
    """Return Holm's step-down adjustment, in the order given."""
    given = np.asarray(p_values, float)
    order = np.argsort(given, kind="stable")[: np.count_nonzero(~np.isnan(given))]
    adjusted = given.copy()
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def mean_ranks(values: ArrayLike) -> Floats:
    """Rank the columns within each row, lowest first."""
    return _column_means(_ranks(values))


def friedman(values: ArrayLike) -> Friedman:
    """Test whether the `mean_ranks` differ. That needs three columns and two rows."""
    ranks = _ranks(values)
    means = _column_means(ranks)
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        return Friedman(means, math.nan, math.nan)
    if (ranks == ranks[:, :1]).all():
        return Friedman(means, 0.0, 1.0)
    result = stats.friedmanchisquare(*ranks.T)
    return Friedman(means, float(result.statistic), _exact_p(ranks) or float(result.pvalue))


def cliffs_delta(first: ArrayLike, second: ArrayLike) -> float:
    """Return P(first < second) − P(first > second) over all pairs."""
    ones, others = (_rounded(_complete(each)[0]) for each in (first, second))
    signs = 1.0 * np.less.outer(ones, others) - np.greater.outer(ones, others)
    return float(signs.mean()) if signs.size else math.nan


def shapiro(sample: ArrayLike) -> tuple[float, float]:
    """Return W and p, which are undefined for a constant sample or one below three."""
    (values,) = _complete(sample)
    if len(values) < 3 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return math.nan, math.nan
    result = stats.shapiro((values - values.min()) / np.ptp(values))
    return float(result.statistic), float(result.pvalue)


def mean_estimate(sample: ArrayLike) -> Estimate:
    return _estimate(sample)


def ratio_estimate(first: ArrayLike, second: ArrayLike) -> Estimate:
    """Return the ratio of the means, resampling pairs. Two means of 0 are equal, so give 1."""
    return _estimate(first, second)


def geometric_estimate(sample: ArrayLike) -> Estimate:
    """Return the shifted geometric mean, in which a value below 0 counts as 0."""
    return _estimate(sample, geometric=True)


def geometric_ratio_estimate(first: ArrayLike, second: ArrayLike) -> Estimate:
    return _estimate(first, second, geometric=True)


def _complete(*samples: ArrayLike) -> Floats:
    """Return the samples without the places at which any is NaN."""
    table = np.array(np.broadcast_arrays(*samples), float)
    return table[:, ~np.isnan(table).any(axis=0)]


def _ranks(values: ArrayLike) -> Floats:
    return np.asarray(stats.rankdata(_complete(*_rounded(values).T).T, axis=1))


def _column_means(ranks: Floats) -> Floats:
    return ranks.mean(axis=0) if len(ranks) else np.full(ranks.shape[1], math.nan)


def _exact_p(ranks: Floats) -> float | None:
    """Return the chance of rank sums that lie as far apart, if the table is small enough.

    Equal sums are merged after each row. SciPy's permutation test would list every table.
    """
    sums, chances, width = ranks[:1], np.ones(1), ranks.shape[1]
    for row in ranks[1:]:
        if len(ranks) > _ENUMERATE_UP_TO or len(sums) * math.factorial(width) > _MOST_RANK_SUMS:
            return None
        orders = np.array([*permutations(row)])
        grown = np.sort(sums[:, None] + orders).reshape(-1, width)
        sums, places = np.unique(grown, axis=0, return_inverse=True)
        chances = np.bincount(places.ravel(), chances.repeat(len(orders))) / len(orders)
    as_far = np.square(sums).sum(axis=1) >= np.square(ranks.sum(axis=0)).sum()
    return min(1.0, float(chances[as_far].sum()))


def _ratios(above: Floats, below: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == below, 1.0, above / below)


def _means(table: Floats, geometric: bool, side: int) -> Floats:
    """Return the mean of the first column, followed by those of its resamples."""
    table = np.log1p(np.maximum(table, 0) / SHIFT) if geometric else table
    values, seeds = table[:, 0], table[:, 1:]
    mean, resampled = values.mean(), values[_resamples(len(values))].mean(axis=1)
    if (count := seeds.shape[1]) > 1:
        errors = _seed_error(seeds) * np.random.default_rng(side).standard_t(count - 1, RESAMPLES)
        if (values >= 0).all() and mean > 0:  # as a factor, so that they stay positive
            resampled = resampled * np.exp(np.clip(errors / mean, -_MOST_LOG, _MOST_LOG))
        else:
            resampled = resampled + errors
    means = np.append(mean, resampled)
    with np.errstate(over="ignore"):
        return SHIFT * np.expm1(means) if geometric else means


def _seed_error(seeds: Floats) -> float:
    """Return the standard error of the seeds' mean, on the instances that all of them have."""
    complete = _complete(*seeds.T)
    return float(stats.sem(complete.mean(axis=1))) if complete.size else 0.0


@lru_cache(maxsize=4)
def _resamples(size: int) -> Ints:
    return np.random.default_rng(0).integers(size, size=(RESAMPLES, size))


def _estimate(*samples: ArrayLike, geometric: bool = False) -> Estimate:
    """Estimate one sample's mean, or the ratio of two."""
    tables = [np.atleast_2d(np.asarray(sample, float).T).T for sample in samples]
    is_complete = ~np.isnan(sum(table[:, 0] for table in tables))
    if not (size := int(is_complete.sum())):
        return Estimate(math.nan, math.nan, math.nan)
    means = [_means(table[is_complete], geometric, side) for side, table in enumerate(tables, 1)]
    values = _ratios(*means) if (is_ratio := len(means) == 2) else means[0]
    value = float(values[0])
    if size < _FEWEST_FOR_AN_INTERVAL:
        return Estimate(value, math.nan, math.nan)
    # No interpolation, which would turn an infinite ratio into NaN.
    ends = np.quantile(values[1:], [0.025, 0.975], method="inverted_cdf")
    if size < _WIDENED_BELOW and math.isfinite(value):
        # By as much as Student's interval is wider than the one that a bootstrap imitates.
        factor = stats.t.ppf(0.975, size - 1) / stats.norm.ppf(0.975) * math.sqrt(size / (size - 1))
        by_logarithm = is_ratio and value > 0 and ends[0] >= 0
        ends = value * (ends / value) ** factor if by_logarithm else value + factor * (ends - value)
        ends = ends.clip(min=0) if values.min() >= 0 else ends
    return Estimate(value, *ends.tolist())


def _rounded(values: ArrayLike) -> Floats:
    return np.round(np.asarray(values, float), _DECIMALS)
