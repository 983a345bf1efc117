"""`solve` on small instances."""

from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from strategies import instances, is_irredundant, optimum, random_instance

import bdoa
from bdoa.agents import solve
from bdoa.search.loops.small import is_small
from bdoa.search.repairs.plain import greedy_cover, least_shares, pruned

HARD = random_instance(0, 100, 300, 0.06, "equal")


def test_the_plain_rules_by_hand(tiny):
    assert greedy_cover(tiny).tolist() == [1, 2]
    assert pruned(tiny, np.arange(5)).tolist() == [1, 2]
    assert least_shares(tiny) == pytest.approx(1 + 1 + 4 / 3 + 3 / 2)


@given(instances())
def test_without_time_there_is_a_pruned_cover_and_a_true_bound(instance):
    result = solve(instance, time_limit=0)
    assert is_irredundant(instance, result.columns)
    assert least_shares(instance) * (1 - 1e-9) <= result.lower_bound
    assert result.lower_bound <= optimum(instance) * (1 + 1e-12)


def test_large_instances_and_lopsided_costs_go_to_the_whole_search():
    assert is_small(HARD)
    assert is_small(bdoa.Instance(np.eye(3), [0, 0, 0]))
    assert not is_small(bdoa.Instance(np.eye(3), [1, 2, 1e9]))
    assert not is_small(bdoa.Instance(np.ones((1, 501))))
    assert not is_small(bdoa.Instance(np.ones((5001, 1))))
    assert not is_small(bdoa.Instance(np.ones((200, 251))))


def test_the_walk_finds_the_known_optimum_that_highs_cannot_prove():
    result = solve("stn243", on_step=lambda info: info["best_cost"] <= 198)
    assert (result.cost, result.optimal) == (198, False)
    assert 81 <= result.lower_bound < 198  # a third of each point is the relaxation's optimum
    assert 0 < result.seconds_to_best <= result.seconds


def test_a_seed_fixes_the_steps_which_have_the_envs_info():
    def run(seed):
        steps = []
        result = solve(HARD, seed=seed, on_step=lambda info: steps.append(info) or len(steps) == 5)
        return result.columns, steps

    (columns, steps), again, other = run(1), run(1), run(2)
    assert (columns, steps) == again != other
    assert [info["iteration"] for info in steps] == [1, 2, 3, 4, 5]
    assert steps[0].keys() == gym.make("BDOAPlus-v1", instance=HARD).reset(seed=0)[1].keys()


def test_the_walk_leaves_free_and_empty_columns_aside():
    matrix = np.c_[HARD.matrix.toarray(), np.zeros(100), np.arange(100) < 3, np.arange(100) < 1]
    instance = bdoa.Instance(matrix, [*HARD.costs, 1, 0, 0])
    result = solve(instance, on_step=lambda info: True)
    assert is_irredundant(instance, result.columns)
    assert result.cost < instance.verify(pruned(instance, greedy_cover(instance)))


def test_solves_in_threads_give_the_same_covers():
    tables = [random_instance(seed, 40, 80, 0.1, "whole") for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        together = [result.columns for result in pool.map(solve, tables)]
    assert together == [solve(table).columns for table in tables]


def test_an_initial_cover_is_the_start():
    good = solve(HARD, on_step=lambda info: True)
    assert solve(HARD, initial=good.columns, time_limit=0).cost == good.cost
    assert solve(HARD, time_limit=0).cost > good.cost
