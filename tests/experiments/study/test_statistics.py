import math
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from bdoa.experiments.study import statistics
from bdoa.measures import gap, primal_integral, sample_of

pytestmark = pytest.mark.filterwarnings("error")


def test_wilcoxon_by_hand():
    # Six wins: 2 of the 64 assignments of signs are as extreme. The ties are left out.
    assert statistics.wilcoxon([0] * 8, [1, 1, 2, 3, 3, 4, 0, 0]) == (6, 2, 0, 2 / 64)
    # The one loss has rank 2 of 1..4, and the subsets {}, {1} and {2} sum to at most 2.
    assert statistics.wilcoxon([0, 2, 0, 0], [1, 0, 3, 4]) == (3, 0, 1, 2 * 3 / 16)
    assert statistics.wilcoxon([1, 0], [0, 0]) == (0, 1, 1, 1)


@pytest.mark.parametrize("size", [6, 14, 65])
def test_wilcoxon_agrees_with_scipy(size):
    first, second = np.random.default_rng(size).normal(size=(2, size))
    expected = stats.wilcoxon(first, second).pvalue
    assert statistics.wilcoxon(first, second).p == pytest.approx(expected)


def test_all_tied_samples_show_no_difference():
    first, second = [0.1 + 0.2] * 20, [0.3] * 20
    assert statistics.wilcoxon(first, second) == (0, 20, 0, 1)
    assert statistics.cliffs_delta(first, second) == 0
    ranks, statistic, p = statistics.friedman(np.transpose([first, second, first]))
    assert (ranks.tolist(), statistic, p) == ([2, 2, 2], 0, 1)
    assert np.isnan(statistics.shapiro(first)).all()
    assert statistics.mean_estimate([0] * 5) == (0, 0, 0)
    assert statistics.ratio_estimate([0] * 5, [0] * 5) == (1, 1, 1)


def test_holm_by_hand():
    adjusted = statistics.holm([0.04, 0.01, 0.03, 0.6, 0.7])
    assert adjusted == pytest.approx([0.12, 0.05, 0.12, 1, 1])


def test_friedman_by_hand():
    # n rows in one order: χ² = n(k − 1). Of 6⁴ tables, 6 have all rows alike.
    ranks, statistic, p = statistics.friedman([[5, 1, 9]] * 4)
    assert (ranks.tolist(), statistic, p) == ([2, 1, 3], 8, pytest.approx(6 / 6**4))
    # On a larger table χ² has two degrees of freedom, so p = e^(−χ²/2).
    assert statistics.friedman([[5, 1, 9]] * 14)[1:] == pytest.approx((28, math.exp(-14)))


@pytest.mark.parametrize("shape", [(2, 3), (4, 3), (3, 4), (2, 5)])
def test_friedmans_p_on_a_small_table_counts_all_others_like_it(shape):
    values = np.random.default_rng(sum(shape)).integers(4, size=shape)  # with ties
    ranks = stats.rankdata(values, axis=1)
    spreads = np.sum(list(product(*map(permutations, ranks))), axis=1).var(axis=1)
    expected = np.mean(spreads >= ranks.sum(axis=0).var() - 1e-9)
    assert statistics.friedman(values).p == pytest.approx(expected)


def test_a_pair_that_lacks_a_value_is_left_out():
    first, second = [1, 2, 3, 4, 5, 6], [2, 4, 6, 8, 10, 13]
    gapped = [*first, math.nan, 1], [*second, 1, math.nan]
    assert statistics.wilcoxon(*gapped) == (6, 0, 0, 2 / 64)
    assert statistics.ratio_estimate(*gapped) == statistics.ratio_estimate(first, second)
    assert statistics.mean_estimate(gapped[0][:-1]) == statistics.mean_estimate(first)
    assert statistics.cliffs_delta([1, math.nan], [2, 3]) == 1
    assert statistics.friedman([[1, 2, 3]] * 4 + [[3, math.nan, 1]]).p == pytest.approx(6 / 6**4)
    assert statistics.holm([0.01, math.nan, 0.04]) == pytest.approx(
        [0.02, math.nan, 0.04], nan_ok=True
    )
    assert statistics.wilcoxon([math.inf, 1], [math.inf, 2])[:3] == (1, 1, 0)
    assert np.isnan(statistics.mean_estimate([math.nan])).all()


@pytest.mark.parametrize("size", [5, 8])
def test_an_interval_on_few_instances_holds_about_95_times_in_100(size):
    rng, held = np.random.default_rng(0), np.zeros(2)
    for _ in range(300):
        mean = statistics.mean_estimate(rng.normal(size=size))
        hardness = rng.exponential(size=size)
        ratio = statistics.ratio_estimate(*hardness * rng.gamma(4, size=(2, size)) * [[0.8], [1]])
        held += mean.low <= 0 <= mean.high, ratio.low <= 0.8 <= ratio.high
    assert held / 300 == pytest.approx([0.95, 0.95], abs=0.04)


def test_widening_takes_no_interval_below_0_that_cannot_be():
    assert statistics.geometric_estimate([0, 0, 0, 0.1, 3]).low == 0
    assert statistics.mean_estimate([0, 0, -0.1, 0.1, 3]).low < -0.1


def test_fewer_than_five_have_no_interval():
    for estimate in statistics.mean_estimate([1, 2, 3, 6]), statistics.ratio_estimate([6], [2]):
        assert estimate == pytest.approx((3, math.nan, math.nan), nan_ok=True)


def test_cliffs_delta_by_hand():
    assert statistics.cliffs_delta([1, 2, 3], [2, 4]) == pytest.approx((4 - 1) / 6)


def test_shapiro_agrees_with_scipy():
    costs = [429, 429, 430, 429, 433, 431, 429]
    assert statistics.shapiro(costs) == pytest.approx(tuple(stats.shapiro(costs)))


def test_the_interval_of_a_large_sample_is_the_normal_one():
    sample = np.random.default_rng(0).normal(size=200)
    mean, low, high = statistics.mean_estimate(sample)
    half = 1.96 * sample.std() / math.sqrt(200)
    assert (mean - low, high - mean) == pytest.approx((half, half), rel=0.05)


def test_a_ratio_resamples_pairs():
    sample = np.array([1.0, 10, 100, 1000, 10_000])
    assert statistics.ratio_estimate(sample / 2, sample) == (0.5, 0.5, 0.5)
    ratio, low, high = statistics.ratio_estimate([1] * 5, [0, 0, 0, 0, 5])
    # Three fives of five give ⅓, and on five instances that is widened by the power 1.584.
    assert (ratio, low, high) == (1, pytest.approx(3**-1.584, rel=1e-3), math.inf)


def test_primal_integral_by_hand():
    # 50% for a quarter, 10% for a quarter, and 2% from the half to the end.
    assert primal_integral([0, 0.25, 0.5], [150, 110, 102], 100) == pytest.approx(16)
    assert primal_integral([0, 1], [150, 100], 100) == 50


def test_it_may_start_where_the_first_step_ends():
    assert primal_integral([0, 0.25, 0.5], [150, 110, 102], 100, 0.25) == pytest.approx(3.5)
    assert primal_integral([0, 0.5], [150, 102], 100, 0.25) == pytest.approx(13.5)
    assert primal_integral([0, 0.016667], [900, 100], 100, 1 / 60) == 0  # as a suite rounds it


@pytest.mark.parametrize(("seeds", "spread"), [(3, 0), (3, 0.3), (5, 0.2)])
def test_an_interval_covers_the_luck_of_the_training_seeds(seeds, spread, monkeypatch):
    monkeypatch.setattr(statistics, "RESAMPLES", 500)
    monkeypatch.setattr(statistics, "_resamples", statistics._resamples.__wrapped__)
    rng, hits = np.random.default_rng(0), []
    for _ in range(200):
        hardness, luck = rng.lognormal(0, 0.7, 60), rng.lognormal(-0.08, 0.4, (60, 1 + seeds))
        policies = rng.lognormal(-(spread**2) / 2, spread, seeds)
        own, control = 0.9 * hardness[:, None] * policies * luck[:, 1:], hardness * luck[:, 0]
        samples = np.c_[own.mean(axis=1), own], own.mean(axis=1)
        estimates = (statistics.ratio_estimate(each, control) for each in samples)
        hits.append([low <= 0.9 <= high for _, low, high in estimates])
    with_seeds, without = np.mean(hits, axis=0)
    assert 0.92 <= with_seeds < 1
    assert without < 0.9 or not spread


def test_gap_ignores_rounding_and_copes_with_a_free_cover():
    assert gap(0.1 + 0.2, 0.3) == gap(0, 0) == 0
    assert (gap(0.03, 0), gap(-90, -100), gap(5, -5), gap(-110, -100)) == (3, 10, 200, -10)


def test_a_samples_measures_by_hand():
    deviation = 700**0.5
    expected = (110, 120, 130, deviation, 100 * deviation / 130, 10, 20, 30)
    assert sample_of([110, 120, 160], 100) == pytest.approx(expected)
    assert np.isnan(sample_of([104], 100).cv)
    free = sample_of([0, 1], 0)
    assert free.best_rpd == 0
    assert free.mean_rpd == 50
    profits = sample_of([90, 100, 80], 100, maximize=True)
    assert profits == (100, 90, 90, 10, 100 / 9, 0, 10, 10)


def test_the_shifted_geometric_mean_by_hand():
    # With 0.05 added these are 0.1, 0.4 and 1.6, whose geometric mean is 0.4.
    assert statistics.geometric_estimate([0.05, 0.35, 1.55]).value == pytest.approx(0.35)
    assert statistics.geometric_estimate([-3, 0.75]).value == pytest.approx(0.15)
    assert statistics.geometric_estimate([0] * 5) == (0, 0, 0)
    ratio = statistics.geometric_ratio_estimate([0, 0.75] * 8, [0.05, 1.55] * 8)
    # The ends have 4 and 12 larger ones of 16, whose shifted means are 0.1 and 0.4 over twice that.
    assert ratio == pytest.approx((0.15 / 0.35, 0.05 / 0.15, 0.35 / 0.75))


def test_the_interval_of_a_ratio_holds_the_true_one_about_95_times_in_100():
    rng, held = np.random.default_rng(0), 0
    for _ in range(200):
        hardness = rng.exponential(size=100)
        first, second = hardness * rng.gamma(4, size=(2, 100)) * [[0.8], [1]]
        _, low, high = statistics.ratio_estimate(first, second)
        held += low <= 0.8 <= high
    assert 180 <= held <= 198
