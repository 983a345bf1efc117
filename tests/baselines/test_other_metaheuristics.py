"""Each move against a dense loop written from its equations. They must agree in distribution."""

import math
import random
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from bdoa.agents import make_agent, run_episode
from bdoa.baselines import AOA, BGO, GWO, PSA, SCA
from bdoa.search import Swarm
from bdoa.search.swarm.population import Covers

SIZE, N_COLUMNS, SAMPLES, TAU = 9, 12, 1200, 0.3
ASKED = np.array([7, 0, 3, 10])
COSTS = [50, 20, 90, 30, 80, 25, 60, 100, 40]
MOVES = [SCA(), PSA(), GWO(), AOA(), BGO()]


def covers_of(rows, costs):
    covers = Covers.of([np.flatnonzero(row) for row in rows])
    covers.costs[:] = costs
    return covers


def make_swarm(iteration=1):
    """The global best is a cover that no individual holds any longer."""
    rng = np.random.default_rng(3)
    swarm = Swarm(SIZE, N_COLUMNS, N_COLUMNS)
    swarm.replace(0, covers_of([np.arange(N_COLUMNS) % 7 < 2] * SIZE, 10))
    swarm.replace(0, covers_of(rng.random((SIZE, N_COLUMNS)) < 0.5, COSTS))
    swarm.iteration, swarm.progress = iteration, TAU
    return swarm


def sca(x, b, ranked, i, r):
    for j in range(N_COLUMNS):
        wave = math.sin if r() < 0.5 else math.cos
        yield x[i][j] + 2 * (1 - TAU) * wave(2 * math.pi * r()) * abs(2 * r() * b[j] - x[i][j])


def psa(x, b, ranked, i, r):
    for j in range(N_COLUMNS):
        yield x[i][j] + 2 * math.exp(-TAU) * math.cos(2 * math.pi * r()) * (b[j] - x[i][j])


def gwo(x, b, ranked, i, r):
    a = 2 * (1 - TAU)
    for j in range(N_COLUMNS):
        wolves = (x[leader][j] for leader in ranked[:3])
        yield sum(w - (2 * a * r() - a) * abs(2 * r() * w - x[i][j]) for w in wolves) / 3


def aoa(x, b, ranked, i, r):
    moa, mop, w = 0.2 + 0.8 * TAU, 1 - TAU ** (1 / 5), 0.499
    for j in range(N_COLUMNS):
        if r() > moa:
            value = b[j] * w / (mop + 1e-16) if r() < 0.5 else b[j] * w * mop
        else:
            value = b[j] - mop * w if r() < 0.5 else b[j] + mop * w
        yield min(1, max(0, value))


def bgo_learning(x, b, ranked, i, r):
    p, w = x[ranked[1 + int(4 * r())]], x[ranked[-1 - int(5 * r())]]
    one = other = int(SIZE * r())
    while other == one:
        other = int(SIZE * r())
    pairs = [(b, p), (b, w), (p, w), (x[one], x[other])]
    norms = [math.dist(*pair) for pair in pairs]
    for j in range(N_COLUMNS):
        step = sum((u[j] - v[j]) * norm for (u, v), norm in zip(pairs, norms, strict=True))
        yield x[i][j] + COSTS[i] / max(COSTS) * step / sum(norms)


def bgo_reflection(x, b, ranked, i, r):
    for j in range(N_COLUMNS):
        value = x[i][j]
        if r() < 0.3:
            value += r() * (x[ranked[int(5 * r())]][j] - value)
            if r() < 0.01 + 0.09 * (1 - TAU):
                value = r()
        yield value


def agrees(ours, theirs):
    """Compare each coordinate's distribution, and each individual's sum for their dependence."""
    ours, theirs = (np.dstack([each, each.sum(axis=2)]).round(4) for each in (ours, theirs))
    return stats.ks_2samp(ours, theirs, method="asymp").pvalue.min() > 1e-5


@pytest.mark.parametrize(
    ("move", "iteration", "equations", "wrong"),
    [
        (SCA(), 1, sca, {"amplitude": 1.2}),
        (PSA(), 1, psa, {"amplitude": 1.7}),
        (GWO(), 1, gwo, {"amplitude": 1.2}),
        (AOA(), 1, aoa, {"mu": 0.49}),
        (BGO(), 1, bgo_learning, None),
        (BGO(), 2, bgo_reflection, {"reflection": 0.5}),
    ],
)
def test_a_move_follows_its_equations(move, iteration, equations, wrong):
    swarm, rng, r = make_swarm(iteration), np.random.default_rng(0), random.Random(0).random
    x, best = swarm.positions.tolist(), swarm.best.tolist()
    ranked = sorted(range(SIZE), key=COSTS.__getitem__)
    dense = [[list(equations(x, best, ranked, i, r)) for i in range(SIZE)] for _ in range(SAMPLES)]
    expected = np.array(dense, float)[:, :, ASKED]

    def sample(move):
        return np.array([move.move(swarm, ASKED, rng) for _ in range(SAMPLES)])

    assert agrees(sample(move), expected)
    assert swarm.positions.tolist() == x
    if wrong:  # the comparison is sharp enough to notice another constant
        assert not agrees(sample(replace(move, **wrong)), expected)


def test_bgo_redraws_at_the_stated_rate():
    swarm = Swarm(50, 2000, 2000)
    swarm.replace(0, covers_of(np.ones((50, 2000)), 1))
    swarm.iteration, swarm.progress = 2, TAU
    moved = BGO().move(swarm, np.arange(2000), np.random.default_rng(0))
    assert np.mean(moved != 1) == pytest.approx(0.3 * (0.01 + 0.09 * 0.7), rel=0.08)


def test_bgo_stands_still_where_all_gaps_and_costs_are_zero():
    swarm = Swarm(5, 3, 3)
    swarm.replace(0, covers_of([[1, 0, 1]] * 5, 0))
    swarm.iteration = 1
    assert BGO().move(swarm, np.arange(3), np.random.default_rng(0)).tolist() == [[1, 0, 1]] * 5


@pytest.mark.parametrize("retention", [0, 1])
def test_bgo_keeps_a_worse_point_by_retention_only(retention):
    swarm, rng, everything = make_swarm(2), np.random.default_rng(0), np.arange(N_COLUMNS)
    still = BGO(retention=retention, reflection=0)
    old = still.move(swarm, everything, rng)
    swarm.replace(0, covers_of(1 - old, np.add(COSTS, [-1, 1, 1, 1, 1, 1, 1, 1, 1])))
    expected = 1 - old if retention else np.vstack([1 - old[0], old[1:]])
    np.testing.assert_array_equal(still.move(swarm, everything, rng), expected)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("move", MOVES, ids=lambda move: type(move).__name__)
@pytest.mark.parametrize("rule", ["ELIT", "STD"])
def test_episodes_repeat_since_no_state_outlives_them(move, rule):
    settings = {"metaheuristic": move, "rule": rule, "population": 5, "iterations": 9}
    env = gym.make("BDOA-v0", instance="gen-unicost-0", **settings)
    agent = make_agent("mixture:greedy=1,hybrid=1", env)
    first, other, again = (run_episode(env, agent, seed).mean_costs.tolist() for seed in (0, 1, 0))
    assert first == again != other


@pytest.mark.parametrize(("kind", "name"), [(SCA, "amplitude"), (AOA, "mu"), (BGO, "retention")])
def test_a_bad_parameter_is_named(kind, name):
    with pytest.raises(ValueError, match=name):
        kind(**{name: -1})
