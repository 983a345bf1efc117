import itertools
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, linprog, milp
from strategies import splitmix

import bdoa
from bdoa.agents import make_agent, run_episode
from bdoa.baselines import highs
from bdoa.problem import Knapsack
from bdoa.search.knapsack.duals import dual_prices
from bdoa.search.knapsack.repairs import KNAPSACK_REPAIRS, Duals, Exchange, Pair
from bdoa.search.swarm.doa import DOA
from benchmarks.knapsack import PlainRepairs

GENERATED = [bdoa.load(f"gen-knapsack-{seed}") for seed in range(10)]
EACH = pytest.mark.parametrize("operator", KNAPSACK_REPAIRS, ids=lambda each: each.name)


@st.composite
def odd_knapsacks(draw):
    """With zeros, ties, items that never fit, and numbers that are not whole."""
    m, n = draw(st.integers(1, 3)), draw(st.integers(1, 7))
    numbers = st.sampled_from([0, 0.1, 0.2, 0.3, 1, 2, 3, 1e15])
    values = np.array(draw(st.lists(numbers, min_size=(size := n + m * n + m), max_size=size)))
    return Knapsack(values[:n], values[n:-m].reshape(m, n), values[-m:])


def repaired(operator, knapsack, held, seed=0):
    return operator.repair(knapsack, held, np.random.default_rng(seed)).tolist()


@EACH
def test_a_repair_equals_plain_numpy(operator):
    for seed, knapsack in enumerate(GENERATED):
        plain, n = PlainRepairs(knapsack), knapsack.n_columns
        for share in (0, 0.15, 0.9):
            held = np.flatnonzero(np.random.default_rng(seed).random(n) < share)
            expected = plain.repair(operator, held, np.fromiter(splitmix(seed), float, n))
            assert repaired(operator, knapsack, held, seed) == np.flatnonzero(expected).tolist()


def test_any_two_repairs_differ_at_equal_noise():
    answers = [
        [repaired(replace(operator, noise=0), each, []) for each in GENERATED]
        for operator in KNAPSACK_REPAIRS
    ]
    assert all(first != second for first, second in itertools.combinations(answers, 2))


def test_by_hand():
    """By worth, the items go 0, 1, 2. Only 1 and 2 fill the knapsack."""
    knapsack = Knapsack([8, 6, 5], [6, 5, 5], 10)
    assert repaired(Duals(noise=0), knapsack, []) == [0]
    assert repaired(Duals(noise=0), knapsack, [2]) == [1, 2]
    assert repaired(Duals(noise=0), knapsack, {0, 2}) == [0]
    assert repaired(Pair(noise=0), knapsack, []) == [1, 2]
    assert repaired(Exchange(noise=0), Knapsack([3, 9], [1, 10], 10), []) == [1]


@given(odd_knapsacks(), st.sampled_from(KNAPSACK_REPAIRS), st.sets(st.integers(0, 6)))
def test_an_answer_fits_and_leaves_no_room(knapsack, operator, held):
    answer = repaired(operator, knapsack, {item for item in held if item < knapsack.n_columns})
    knapsack.verify(answer)
    room = knapsack.capacities - knapsack.weights[:, answer].sum(axis=1)
    assert (np.delete(knapsack.weights, answer, axis=1) > room[:, None]).any(axis=0).all()


@given(odd_knapsacks())
def test_an_odd_knapsack_gives_valid_steps(knapsack):
    env = gym.make("BDOAKnapsack-v0", instance=knapsack, iterations=6, disable_env_checker=True)
    episode = run_episode(env, make_agent("sequence", env), 0)  # which verifies the result
    assert env.unwrapped.observe() in env.observation_space
    assert np.isfinite(episode.rewards).all()


def test_the_duals_give_the_bound_of_highs():
    subset_sum = Knapsack([3, 5, 7, 9], [[3, 5, 7, 9]] * 2, [13, 13])
    for knapsack in [*GENERATED, subset_sum, Knapsack([1, 2], [1, 1], 5)]:
        profits, shares = knapsack.profits, knapsack.weights / knapsack.capacities[:, None]
        duals = dual_prices(profits, shares)
        bound = duals.sum() + np.maximum(profits - duals @ shares, 0).sum()
        relaxed = linprog(-profits, shares, np.ones(len(shares)), bounds=(0, 1))
        assert bound == pytest.approx(-relaxed.fun, rel=1e-9)


def test_small_knapsacks_are_solved_as_by_highs():
    """The search is a heuristic, and misses about one such optimum in twenty."""
    shortfalls = []
    for whole in GENERATED:
        profits, weights = whole.profits[:18], whole.weights[:, :18]
        knapsack = Knapsack(profits, weights, weights.sum(axis=1) // 2)
        fits, exactly = LinearConstraint(weights, ub=knapsack.capacities), {"mip_rel_gap": 0}
        optimum = milp(
            -profits, constraints=fits, integrality=1, bounds=(0, 1), options=exactly
        ).fun
        answer = highs(knapsack)
        assert (answer.cost, answer.lower_bound) == pytest.approx((optimum, optimum))
        env = gym.make("BDOAKnapsack-v0", instance=knapsack, population=40, iterations=200)
        shortfalls.append(run_episode(env, make_agent("uniform", env), 0).cost - answer.cost)
    assert min(shortfalls) == 0
    assert shortfalls.count(0) >= 9


def test_the_step_in_python_equals_the_kernels():
    class InParts(DOA):
        pass

    envs = [gym.make("BDOAKnapsack-v0", metaheuristic=move) for move in (DOA(), InParts())]
    first, second = (run_episode(env, make_agent("linucb", env), 3) for env in envs)
    assert (first.info, first.rewards.tolist()) == (second.info, second.rewards.tolist())
    assert np.array_equal(*(env.unwrapped.observe() for env in envs))


def test_a_subclass_runs_its_own_repair():
    class Lazy(Duals):
        def repair(self, problem, columns, rng):
            return super().repair(problem, columns, rng)[:1]

    env = gym.make("BDOAKnapsack-v0", operators=[Lazy()], iterations=2)
    assert len(run_episode(env, make_agent("uniform", env), 0).columns) == 1
