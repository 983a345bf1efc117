"""The bound, against HiGHS, and the cores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances, is_irredundant, optimum

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.layout import cost_step
from bdoa.search.relaxation.multipliers import Relaxation
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.pricing import GREEDY_CORE, Pricing
from bdoa.search.relaxation.work import Meter


def pricing_of(instance):
    return Pricing(Part.whole(instance), instance.costs, np.random.default_rng(0), Clock(None))


@settings(max_examples=300)
@given(instances(), st.integers(0, 99))
def test_the_bound_never_passes_the_optimum(instance, seed):
    env, best = BDOAEnv(instance, variant="plus-v1", iterations=12), optimum(instance)
    env.action_space.seed(seed)
    infos, done = [env.reset(seed=seed)[1]], False
    while not done:
        *_, done, _, info = env.step(env.action_space.sample())
        infos.append(info)
    assert is_irredundant(instance, env.best_solution)
    for info in infos:
        assert info["lower_bound"] <= best * (1 + 1e-9)
        assert not info["optimal"] or info["best_cost"] <= best * (1 + 1e-9)
    assert instance.verify(env.best_solution) == pytest.approx(info["best_cost"], rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["gen-4-0", "gen-b-0", "gen-unicost-0", "stn27"])
def test_the_bound_comes_close_to_the_linear_program(name):
    instance = bdoa.load(name)
    relaxation = Relaxation(Part.whole(instance), Meter())
    for _ in range(40):
        relaxation.refine(50)
    linear = optimum(instance, relaxed=True)
    assert 0.995 * linear <= relaxation.bound <= linear * (1 + 1e-7)


def test_the_bound_is_rounded_up_to_what_a_cover_can_cost():
    assert cost_step(np.array([10.0, 25, 0])) == 5
    assert cost_step(np.array([1.0, 2.5])) == 0
    # The linear program takes half of each side of a triangle, for 15.
    triangle = bdoa.Instance.from_sets([[0, 1], [1, 2], [0, 2]], [10, 10, 10])
    env = BDOAEnv(triangle, variant="plus-v1")
    info = env.reset(seed=0)[1]
    assert (info["lower_bound"], info["best_cost"], info["optimal"]) == (20, 20, True)
    assert env.step(0)[2]
    assert is_irredundant(triangle, env.best_solution)


def test_huge_whole_costs_are_proven_to_the_unit_or_not_at_all():
    ring = [[row, (row + 1) % 6] for row in range(6)]
    instance = bdoa.Instance.from_sets(ring, 1e10 + np.array([0, 1, 0, 1, 0, 1]))
    space = pricing_of(instance)
    space.bound = 3e10
    assert space.proves(3e10)
    assert not space.proves(3e10 + 3)


def test_repricing_lets_every_column_into_the_core():
    space = pricing_of(bdoa.load("gen-unicost-0"))
    space.converge()
    first = set(space.places(*GREEDY_CORE))
    seen = set(first)
    for _ in range(120):
        space.reprice()
        seen |= set(space.places(*GREEDY_CORE))
    assert len(first) < 600
    assert len(seen) == 1000
