"""The records, against an oracle that has the true costs and keeps each repair's whole history."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bdoa.envs import OperatorRecords
from bdoa.search import Regret

OPERATORS = ["hybrid", Regret(noise=0.5), "displacing", "greedy"]
OURS = "greedy penalized stochastic hybrid fractional hard-rows regret displacing".split()  # noqa: SIM905


def count(value):
    return np.log1p(value) / np.log(1001)


def scaled(value, unit):
    return np.arcsinh(value / unit) / np.arcsinh(1 / unit)


def running(values, rate):
    mean = np.zeros(8)
    for number, value in enumerate(values, 1):
        mean += max(rate, 1 / number) * (value - mean)
    return mean


def since(flags):
    return next((age for age, flag in enumerate(flags[::-1]) if flag), len(flags))


def oracle(first, steps, features):
    """A step is its action, the individuals' costs, the best cost, the diversity and success."""
    actions, best = np.array([s[0] for s in steps]), np.array([first, *(s[2] for s in steps)])
    gains, means = 1 - best[1:] / best[:-1], np.array([s[1].mean() for s in steps])
    spread = np.array([np.abs(s[1] - s[1].mean()).mean() for s in steps]) / means
    excess, gained = 1 - best[:-1] / means, gains > 0
    signals = np.column_stack(
        [
            *(gained, scaled(gains, 2e-3), scaled(excess, 5e-3), scaled(spread, 2e-3)),
            np.arcsinh(excess / (spread + 1e-4)) / np.arcsinh(30),
            *(np.sqrt([s[3] for s in steps]), [s[4] for s in steps]),
            scaled(np.diff(np.log(means), prepend=np.log(means[0])), 5e-3),
        ]
    )
    stagnant, counts, recent, weights = since(gained), [], [], []
    for own in (actions == action for action in range(4)):
        used, rest = own.any(), since(own)
        futile, outdated = own[len(own) - stagnant :].sum(), np.log(best[-1 - rest] / best[-1])
        tallies = count([own.sum(), futile, rest, gained[own].sum(), since(gained[own])])
        counts.append([used, own[-1], *tallies, own.mean(), used * scaled(outdated, 2e-3)])
        recent.append(np.concatenate([running(signals[own], rate) for rate in (1, 0.25, 0.04)]))
        weights.append(used / (8 + rest))
    counts, sizes = np.array(counts), signals[gained, 1] if gained.any() else [0]
    leads = 3 * counts[:, :1] * (recent - np.average(recent, 0, weights))
    search = [
        *count([len(steps), stagnant, gained.sum()]),
        *(scaled(np.log(first / best[-1]) / 3, 5e-3), sizes[-1], min(sizes)),
        *(features[1], features[10], np.log(4) / np.log(20), np.log(10) / np.log(45)),
        *(*features[-4:], *signals[-1], *running(signals, 0.15)),
    ]
    table = np.hstack([counts, recent, leads, np.tile(search, (4, 1))]).clip(-1, 1)
    known = np.zeros((4, 8, 4))
    for row in (0, 2, 3):
        known[row, OURS.index(OPERATORS[row]), 0] = 1
        known[:, OURS.index(OPERATORS[row]), 1:] = *counts[row, [3, 5]], leads[row, 18].clip(-1, 1)
    return np.hstack([table, known.reshape(4, -1)])


@pytest.mark.parametrize("instance", ["gen-4-0", "gen-disks-small-1"])
def test_the_table_is_that_of_the_oracle(instance):
    env = OperatorRecords(gym.make("BDOARepairs-v0", instance=instance, operators=OPERATORS))
    for seed in (0, 1):  # the second episode owes nothing to the first
        first, steps, raw = env.reset(seed=seed)[1]["best_cost"], [], env.unwrapped
        for action in np.random.default_rng(seed).choice(4, 60, p=[0.5, 0.3, 0.15, 0.05]):
            table, *_, info = env.step(action)
            features, costs = raw.observe(), raw.search.swarm.costs.copy()
            steps.append((action, costs, info["best_cost"], features[7], info["success_share"]))
            np.testing.assert_allclose(table, oracle(first, steps, features), atol=2e-3)


def test_the_wrapper_is_a_whole_env_with_named_columns():
    env = OperatorRecords(gym.make("BDOA-v0", population=5, iterations=3))
    with pytest.warns(UserWarning, match="is different from the unwrapped"):
        check_env(env, skip_render_check=True)
    before, _ = env.reset(seed=0)
    after = env.step(2)[0]
    assert after.shape == (4, len(env.column_names))
    assert not before[:, env.column_names.index("last")].any()
    assert after[:, env.column_names.index("last")].tolist() == [0, 0, 1, 0]
    assert after[:, env.column_names.index("is_penalized")].tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gym.make("BDOAPlus-v1"), "made for the repairs of BDOA-v0"),
        (lambda: gym.make("CartPole-v1"), "made for the repairs of BDOA-v0"),
        (lambda: gym.wrappers.NormalizeObservation(gym.make("BDOA-v0")), "a wrapper changes them"),
    ],
)
def test_the_wrapper_refuses_other_observations(make, message):
    with pytest.raises(ValueError, match=message):
        OperatorRecords(make())
