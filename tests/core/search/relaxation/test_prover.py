import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import block_diag
from strategies import optimum

import bdoa
from bdoa.agents import solve
from bdoa.envs import BDOAEnv
from bdoa.search.relaxation.prover import Prover


def test_whole_costs_round_up_to_their_divisor_and_are_proven_exactly():
    prover = Prover(np.array([10.0, 25, 0]))
    assert [prover.rounded(bound) for bound in (-3, 31, 35, 35 + 1e-13)] == [0, 35, 35, 35]
    assert prover.proves(35, 35)
    assert not prover.proves(1e13, 1e13 + 5)


def test_a_bound_from_huge_terms_loses_their_rounding_error():
    prover = Prover(np.array([1.0, 1e12]))
    assert (prover.rounded(253.0001), prover.rounded(253.0001, magnitude=1e12)) == (254, 253)


@pytest.mark.parametrize(
    ("costs", "cost", "within", "beyond"),
    [
        ([1.5, 2.5, 4.5], 100, 5e-8, 2e-7),
        ([0.3, 0.1 + 0.2], 100, 5e-8, 2e-7),
        ([1.5, 2.5, 4.5, 1e12], 1e12, 1e-3, 1e-2),
        ([1.5, 1e12, 2e12, 3e12], 1e12, 1e-3, 1e-2),
        ([1e10, 1e10 + 0.5], 3e10, 1e-4, 1e-3),
    ],
)
def test_the_tolerance_of_real_costs(costs, cost, within, beyond):
    for scale in (1, 2.0**-60):
        prover = Prover(np.array(costs) * scale)
        assert prover.proves((cost - within) * scale, cost * scale)
        assert not prover.proves((cost - beyond) * scale, cost * scale)


@pytest.mark.parametrize(
    ("costs", "resolution"),
    [([1e17, 1e17 + 48, 3e17], 16), ([2.0**60, 3 * 2.0**60], 2.0**60), ([1e15, 1e15 + 0.5], 0.5)],
)
def test_huge_costs_that_differ_little_are_told_apart(costs, resolution):
    assert Prover(np.array(costs)).resolution == resolution


@pytest.mark.parametrize("huge", [1e6, 1e12])
def test_a_huge_column_fakes_no_proof(huge):
    base = bdoa.load("gen-a-0")
    costs = np.append(base.costs * 1.013, [huge, huge])
    instance = bdoa.Instance(block_diag([base.matrix, np.ones((2, 2))]), costs)
    best = huge + 243 * 1.013  # HiGHS proves 243 on gen-a-0
    result = solve(instance, preset="plus-v1", on_step=lambda info: info["iteration"] == 8)
    assert result.lower_bound <= best
    assert not result.optimal or result.cost <= best + 1e-3


def test_ordinary_real_costs_are_still_proven():
    base = bdoa.load("gen-4-3")
    instance = bdoa.Instance(base.matrix, base.costs * 1.013)
    result = solve(instance, preset="plus-v1")
    assert result.optimal
    assert result.cost == pytest.approx(optimum(instance), rel=1e-12)
    assert result.cost * (1 - 1e-9) <= result.lower_bound <= result.cost


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.sampled_from([1e6, 1e9, 1e12, 1e15]), st.sampled_from([1, 1.013]))
def test_claims_hold_in_exact_arithmetic(seed, huge, unit):
    rng = np.random.default_rng(seed)
    ones = rng.random((6, 8)) < 0.35
    ones[np.arange(6), rng.integers(8, size=6)] = True
    costs = unit * rng.integers(1, 9, 8) + huge * (rng.random(8) < 0.5)
    best = min(
        sum(map(Fraction, costs[list(chosen)]))
        for chosen in itertools.product([False, True], repeat=8)
        if ones[:, list(chosen)].any(axis=1).all()
    )
    env = BDOAEnv(bdoa.Instance(ones, costs), variant="plus-v1", population=5)
    infos = [env.reset(seed=0)[1], *(env.step(action)[4] for action in (0, 5, 7))]
    spacing = 2 * np.spacing(float(best))
    assert all(info["lower_bound"] <= min(best + spacing, info["best_cost"]) for info in infos)
    if infos[-1]["optimal"]:
        assert sum(map(Fraction, costs[env.best_solution])) - best <= max(0.01, spacing)
