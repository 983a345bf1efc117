import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances, is_irredundant, optimum, random_instance

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search.improvers.plus_v0_workspace import Workspace
from bdoa.search.improvers.walk import Walk
from bdoa.search.kernels.clock import Clock
from bdoa.search.loops.plus_v0 import PLUS_V0_OPERATORS
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.pricing import GREEDY_CORE
from bdoa.search.relaxation.work import Meter


@given(instances(), st.integers(0, 99))
def test_the_lagrangian_greedy_equals_a_plain_one(instance, seed):
    rng, matrix = np.random.default_rng(seed), instance.matrix.toarray()
    costs, multipliers = rng.random(instance.n_columns), rng.random(instance.n_rows) / 3
    uncovered = rng.random(instance.n_rows) < 0.8
    part = Part.whole(bdoa.Instance(matrix, costs))
    picks = complete(part, multipliers, uncovered, Meter()).tolist()
    for pick in picks:
        gain, slack = matrix[uncovered].sum(axis=0), costs - (multipliers * uncovered) @ matrix
        score = np.where(slack > 0, slack / np.maximum(gain, 1), slack * gain)
        assert pick == np.where(gain > 0, score, np.inf).argmin()
        uncovered &= ~matrix[:, pick]
    assert not uncovered.any()


@given(instances(), st.integers(0, 99))
def test_the_walks_scores_equal_a_recount(instance, seed):
    matrix, weights = instance.matrix.toarray(), np.ones(instance.n_rows, np.int64)
    walk = Walk(Part.whole(instance), np.arange(instance.n_columns), weights, 0)
    target = instance.costs.sum() + 1
    found, _ = walk.run(target, 100, np.random.default_rng(seed))
    assert instance.verify(found) < target
    chosen = np.isin(np.arange(instance.n_columns), walk.columns)
    coverage = matrix[:, chosen].sum(axis=1)
    gain, loss = (weights * (coverage == 0)) @ matrix, (weights * (coverage == 1)) @ matrix
    assert walk._columns.score.tolist() == np.where(chosen, loss, gain).tolist()


@pytest.mark.parametrize("operator", [each.name for each in PLUS_V0_OPERATORS[4:]])
@pytest.mark.parametrize("name", ["gen-6-2", "gen-unicost-0", "gen-crew-0"])
def test_each_operator_improves_on_the_start(name, operator):
    env = BDOAEnv(name, variant="plus", operators=[operator], budget=60_000)
    first, done = env.reset(seed=0)[1]["best_cost"], False
    while not done:
        *_, done, _, info = env.step(0)
    assert env.instance.verify(env.best_solution) == info["best_cost"] < first
    assert is_irredundant(env.instance, env.best_solution)


@pytest.mark.parametrize("costs", ["whole", "equal", "real", "small", "large"])
def test_the_operators_together_reach_the_optimum(costs):
    instance = random_instance(7, 60, 200, 0.06, costs)
    env = BDOAEnv(instance, variant="plus", iterations=90)
    env.reset(seed=0)
    for step in range(90):
        info = env.step(step % len(env.operator_names))[4]
    assert info["best_cost"] == pytest.approx(optimum(instance), rel=1e-9, abs=0)


def test_repricing_lets_every_column_into_the_core():
    space = Workspace(bdoa.load("gen-unicost-0"), np.random.default_rng(0), Clock(None))
    space.converge()
    first = set(space.places(*GREEDY_CORE))
    seen = set(first)
    for _ in range(120):
        space.reprice()
        seen |= set(space.places(*GREEDY_CORE))
    assert len(first) < 600
    assert len(seen) == 1000
