from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2_contingency
from strategies import instances, random_instance

import bdoa
from bdoa.search import Greedy, Hybrid, Penalized, Stochastic, prune
from bdoa.search.repairs.repairer import Repairer
from bdoa.search.swarm.population import Covers


def oracle_repair(instance, columns, penalty=0.0, choices=1, noise=0.0, rng=None):
    matrix, chosen = instance.matrix.toarray(), list(columns)
    while (uncovered := ~matrix[:, chosen].any(axis=1)).any():
        useful = np.flatnonzero(matrix[uncovered].any(axis=0))
        gain, size = matrix[uncovered][:, useful].sum(axis=0), matrix[:, useful].sum(axis=0)
        cost = instance.costs[useful]
        score = cost / gain * (1 + penalty * (size - gain) / size)
        if noise:
            score *= 1 + noise * rng.random(len(score))
        least = useful[np.lexsort((useful, cost, score))[:choices]]
        chosen.append(rng.choice(least) if choices > 1 else least[0])
    return sorted(chosen)


def oracle_prune(instance, columns):
    matrix, kept = instance.matrix.toarray(), list(columns)
    for column in sorted(columns, key=lambda j: (instance.costs[j], j), reverse=True):
        rest = [j for j in kept if j != column]
        if matrix[:, rest].any(axis=1).all():
            kept = rest
    return sorted(kept)


def assert_same_as_oracle(instance, seed, penalty, kept_share):
    rng = np.random.default_rng(seed)
    start = np.flatnonzero(rng.random(instance.n_columns) < kept_share)
    expected = oracle_repair(instance, start, penalty)
    operator = Penalized(penalty) if penalty else Greedy()
    assert operator.repair(instance, start, rng).tolist() == expected
    assert prune(instance, expected).tolist() == oracle_prune(instance, expected)


def test_picks_worked_out_by_hand(tiny):
    rng = np.random.default_rng(0)
    # Ratios 7/4, 2/2, 3/2, 4/3, 2/1: column 1. Then 7/2, 3/2, 4/1, 2/1: column 2.
    assert Greedy().repair(tiny, [], rng).tolist() == [1, 2]
    assert Greedy().repair(tiny, [3], rng).tolist() == [3, 4]
    assert prune(tiny, [0, 1, 2, 3, 4]).tolist() == [1, 2]


def test_the_penalty_turns_away_from_overlap():
    instance = bdoa.Instance.from_sets([[0, 1, 2], [0, 1, 2, 3], [3]], [1, 4, 5])
    rng = np.random.default_rng(0)
    assert Greedy().repair(instance, [0], rng).tolist() == [0, 1]
    # 4·(1 + 0.5·3/4) = 5.5 against 5.
    assert Penalized(0.5).repair(instance, [0], rng).tolist() == [0, 2]


@settings(max_examples=300)
@given(instances(40, 150), st.integers(0, 99), st.sampled_from([0, 0.5, 3]), st.floats(0, 0.2))
def test_deterministic_picks_equal_the_oracles(instance, seed, penalty, kept_share):
    assert_same_as_oracle(instance, seed, penalty, kept_share)


@pytest.mark.parametrize("penalty", [0, 0.5])
@pytest.mark.parametrize(
    "build",
    [
        pytest.param(lambda: bdoa.load("gen-4-1"), id="dense rows"),
        pytest.param(lambda: random_instance(1, 300, 2500, 0.004, "equal"), id="row lists"),
        pytest.param(lambda: random_instance(2, 700, 60, 0.5, "whole"), id="gains above a byte"),
    ],
)
def test_each_path_of_the_kernel_equals_the_oracle(build, penalty):
    assert_same_as_oracle(build(), 0, penalty, 0.01)


@pytest.mark.parametrize("spread", [1e-9, 1e-15])
def test_scores_closer_than_single_precision_are_told_apart(spread):
    base = random_instance(3, 30, 120, 0.15, "equal")
    costs = 1 + spread * np.random.default_rng(0).integers(0, 9, 120)
    assert_same_as_oracle(bdoa.Instance(base.matrix, costs), 0, 0, 0)


@pytest.mark.parametrize("penalty", [0, 0.5])
def test_costs_of_any_magnitude(penalty):
    base = random_instance(4, 30, 120, 0.1, "equal")
    costs = 10 ** np.random.default_rng(0).uniform(-200, 200, 120)
    assert_same_as_oracle(bdoa.Instance(base.matrix, costs), 0, penalty, 0)


@pytest.mark.parametrize(
    ("operator", "rule"),
    [(Stochastic(3), {"choices": 3}), (Hybrid(0.5, 0.6), {"penalty": 0.5, "noise": 0.6})],
)
def test_random_picks_have_the_oracles_distribution(operator, rule):
    instance, rng, draws = random_instance(5, 9, 70, 0.2, "real"), np.random.default_rng(0), 2000
    covers = Repairer(instance).run(operator.rule, Covers.empty(draws, 1), False, rng)[0]
    ours = Counter(tuple(sorted(covers.member(i))) for i in range(draws))
    theirs = Counter(tuple(oracle_repair(instance, [], rng=rng, **rule)) for _ in range(draws))
    common = [cover for cover in ours | theirs if ours[cover] + theirs[cover] >= 20]
    assert len(common) > 2
    assert chi2_contingency([[side[c] for c in common] for side in (ours, theirs)]).pvalue > 0.001


@pytest.mark.parametrize("columns", [[5], [-1], [0.5], [[0]], [True]])
def test_bad_columns_never_reach_the_kernel(tiny, columns):
    with pytest.raises(bdoa.InstanceError, match="column"):
        Greedy().repair(tiny, columns, np.random.default_rng(0))


def test_prune_wants_a_cover(tiny):
    with pytest.raises(bdoa.InstanceError, match="row 2 is uncovered"):
        prune(tiny, [1])
