"""The learning mechanisms of operator selection, on values worked out by hand."""

import math
import random
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import (
    FRRMAB,
    AdaptivePursuit,
    BackwardQ,
    Exp3,
    ProbabilityMatching,
    QLearning,
    Roulette,
    Sarsa,
    make_agent,
    run_episode,
)

NAMES = {
    "q-learning": QLearning,
    "sarsa": Sarsa,
    "backward-q": BackwardQ,
    "roulette": Roulette,
    "probability-matching": ProbabilityMatching,
    "exp3": Exp3,
    "frrmab": FRRMAB,
}
HALVES = {"epsilon": 0, "alpha": 0.5, "gamma": 0.5}


def paper_env():
    # Eighths are the same in the observation's float32, so ties fall alike.
    return gym.make("BDOA-v0", instance="gen-6-0", population=8, iterations=40)


def test_q_learning_by_hand():
    agent = QLearning(2, **HALVES)
    agent.values[1] = [0.0, 2.0]
    agent.select(8.0)
    agent.update(0, 7)
    assert agent.select(3.9) == 1  # below half of 8, so the second state: ½(1 + ½·2)
    assert agent.values == [[1, 0], [0, 2]]
    agent.update(1, 0)
    assert agent.select(4.0) == 0  # half is still exploring: 2 + ½(−1 + ½·1 − 2)
    assert agent.values == [[1, 0], [0, 0.75]]


def test_q_learning_chooses_after_it_has_learnt_and_sarsa_before():
    for kind, expected in ((QLearning, 1), (partial(QLearning, choose_first=True), 0), (Sarsa, 0)):
        agent = kind(2, **HALVES)
        agent.values[0] = [0.25, 0.0]
        agent.update(agent.select(), 0)
        assert agent.select() == expected
        assert agent.values[0] == [-0.3125, 0]  # ¼ + ½(−1 + ½·¼ − ¼)


def test_sarsa_takes_the_value_of_the_action_that_it_chose():
    seen = set()
    for seed in range(8):
        agent = Sarsa(2, 1, alpha=0.5, gamma=0.5, seed=seed)
        agent.values[1] = [-4.0, 2.0]
        agent.select(1.0)
        agent.update(0, 3)
        seen.add((agent.select(0.0), agent.values[0][0]))
    assert seen == {(0, -0.5), (1, 1)}  # ½(1 + ½·−4) and ½(1 + ½·2)


def test_backward_q_replays_by_hand():
    agent = BackwardQ(2, **HALVES, every=2)
    agent.select(1.0)
    agent.update(0, 0)
    agent.select(0.0)
    assert agent.values == [[-0.5, 0], [0, 0]]
    agent.update(1, 5)
    assert agent.select(1.0) == 1
    # SARSA gives ½(1 + 0). The replay makes that ½ + ½(1 + 0 − ½), and then the first step's
    # −½ + ½(−1 + ½·¾ + ½).
    assert agent.values == [[-0.5625, 0], [0, 0.75]]
    agent.update(1, 0)
    agent.select(1.0)
    assert agent.values == [[-0.5625, -0.5], [0, 0.75]]  # the replayed steps are gone


def test_updates_without_a_select_between_them_are_all_learnt():
    agent = QLearning(2, **HALVES, penalty=0)
    for action, reward in [(0, 1), (1, 0), (0, 9)]:
        agent.update(action, reward)
    agent.select()
    assert agent.values[0] == [0.875, 0.125]


def test_the_state_is_read_from_the_envs_diversity():
    env = paper_env()
    agent, observation = make_agent("sarsa:epsilon=0", env), env.reset(seed=0)[0]
    agent.values = [[0, 1, 0, 0], [0, 0, 1, 0]]
    lower = observation.copy()
    lower[env.unwrapped.feature_names.index("diversity")] *= 0.49
    assert [agent.select(each) for each in (observation, lower, observation)] == [1, 2, 1]
    with pytest.raises(ValueError, match="diversity as one number"):
        Sarsa(4).select(observation)


@pytest.mark.parametrize("name", ["q-learning", "sarsa", "backward-q"])
def test_the_state_may_be_read_from_the_authors_diversity(name):
    env, twin = gym.make("BDOARepairs-v0", instance="gen-routes-small-0"), NAMES[name](8, seed=0)
    agent = make_agent(f"{name}:diversity_from=info", env)
    actions = run_episode(env, agent, 0).actions.tolist()
    assert actions != run_episode(env, make_agent(name, env), 0).actions.tolist()
    observation, info = env.reset(seed=0)
    for action in actions:
        assert twin.select(info["diversity"]) == action
        info = env.step(action)[-1]
        twin.update(action, info["improvement"])
    with pytest.raises(ValueError, match="an observation does not tell the state"):
        agent.predict(observation)


def test_roulette_takes_the_mean_score_of_a_segment():
    agent = Roulette(3, 0.5, score=9, segment=3)
    for action, reward in [(0, 1), (1, 4)]:
        agent.update(action, reward)
    assert agent.weights == [1, 1, 1]
    agent.update(0, 0)
    assert agent.weights == [3, 5, 1]  # ½ + ½·(9 + 1)/2, and ½ + ½·9
    agent.update(2, 1)
    agent.reset()
    for _ in range(3):
        agent.update(0, 1)
    assert agent.weights == [5, 1, 1]


def test_values_may_start_at_one_as_in_the_source():
    matching = ProbabilityMatching(2, 0, adaptation=0.5, initial=1)
    pursuit = AdaptivePursuit(2, 0, adaptation=0.5, pursuit=0.5, initial=1)
    for agent in (matching, pursuit):
        agent.update(0, 0)
        assert agent.values == [0.5, 1]
    assert matching.probabilities == pytest.approx([1 / 3, 2 / 3])
    assert pursuit.probabilities == [0.25, 0.75]


def test_roulette_by_hand():
    agent = Roulette(2, 0.75, score=9, seed=0)
    for action, reward, weights in [(0, 0.1, [3, 1]), (1, 0, [3, 1]), (0, 0, [2.5, 1])]:
        agent.update(action, reward)
        assert agent.weights == weights
    assert np.mean([agent.select() for _ in range(4000)]) == pytest.approx(1 / 3.5, abs=0.02)


def test_probability_matching_by_hand():
    agent = ProbabilityMatching(3, 0.3, adaptation=0.5)
    assert agent.probabilities == pytest.approx([1 / 3] * 3)
    for action, reward in [(0, 12), (1, 2), (0, 0), (2, -5)]:
        agent.update(action, reward)
    assert agent.values == [3, 1, 0]
    assert agent.probabilities == pytest.approx([0.1 + 0.7 * 0.75, 0.1 + 0.7 * 0.25, 0.1])


def test_exp3_by_hand():
    agent = Exp3(2, 0.2)
    agent.update(0, 8)  # r = 1, p = ½ and η = ½, so w = e
    first = 0.8 * math.e / (math.e + 1) + 0.1
    assert agent.probabilities == pytest.approx([first, 1 - first])
    agent.update(1, 2)
    agent.update(0, -3)
    weight = math.exp(0.5 * 0.25 / (1 - first))
    assert agent.probabilities[1] == pytest.approx(0.8 * weight / (math.e + weight) + 0.1)


def test_exp3_does_not_overflow():
    agent = Exp3(2, 0.1, rate=1000)
    for _ in range(100):
        agent.update(0, 1)
    assert agent.probabilities == pytest.approx([0.95, 0.05])


def test_frrmab_by_hand():
    agent = FRRMAB(4, 2, decay=0.5, memory=4)
    for action, reward in [(3, 99), (0, 1), (1, 6), (0, 3), (2, -1)]:
        agent.update(action, reward)
    bonus = 2 * math.sqrt(2 * math.log(4))  # the sums 4, 6 and 0 decay to 2, 6 and 0
    assert agent.scores() == pytest.approx([0.25 + bonus / 2**0.5, 0.75 + bonus, bonus, math.inf])
    assert agent.select() == 3  # its one use has left the window


@pytest.mark.parametrize("name", NAMES)
def test_each_follows_a_drifting_bandit(name):
    options = {"frrmab": {"exploration": 0.5}, "exp3": {"exploration": 0.2}}.get(name, {})
    shares = []
    for seed in range(5):
        agent, rng, right = NAMES[name](4, seed=seed, **options), random.Random(seed + 99), []
        for step in range(3000):
            best, action = [2, 0, 3][(step >= 300) + (step >= 1200)], agent.select()
            agent.update(action, 40.0 * (rng.random() < (0.7 if action == best else 0.05)))
            right.append(action == best)
        shares.append([np.mean(right[end - 150 : end]) for end in (300, 1200, 3000)])
    assert np.min(np.mean(shares, axis=0)) > 0.5  # uniform choice has ¼


@pytest.mark.parametrize("credit", ["raw", "success", "extreme"])
@pytest.mark.parametrize("name", NAMES)
def test_each_plays_under_evaluate_policy_as_under_run_episode(name, credit):
    evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
    from stable_baselines3.common.env_util import make_vec_env

    env, chosen = paper_env(), []
    alone = run_episode(env, make_agent(f"{name}:credit={credit}", env), 1)
    assert np.count_nonzero(alone.rewards) > 1
    evaluation.evaluate_policy(
        NAMES[name](credit=credit, seed=1),
        make_vec_env(paper_env, 1, seed=1),
        1,
        callback=lambda scope, _: chosen.append(scope["actions"][0]),
    )
    assert chosen == alone.actions.tolist()


@pytest.mark.parametrize(
    "spec",
    [
        *("q-learning:alpha=2", "sarsa:penalty=-1", "backward-q:every=0", "roulette:score=0"),
        *("probability-matching:exploration=2", "exp3:exploration=0", "frrmab:memory=1.5"),
        *("roulette:segment=0", "adaptive-pursuit:initial=-1", "q-learning:choose_first=maybe"),
        "sarsa:diversity_from=hamming",
    ],
)
def test_a_bad_option_is_named(spec):
    with pytest.raises(ValueError, match=spec.partition(":")[2].partition("=")[0] + " must be"):
        make_agent(spec, paper_env())


@pytest.mark.parametrize("kind", [QLearning, Sarsa, BackwardQ])
def test_top_draws_evenly_among_the_best_share(kind):
    agent = kind(8, 0, alpha=0, top=0.375, seed=0)
    agent.values[0][:] = [5, 0, 2, 0, 9, 2, -1, 0]  # the third place is a tie
    shares = np.bincount([agent.select() for _ in range(3000)], minlength=8) / 3000
    assert shares == pytest.approx([1 / 3, 0, 1 / 6, 0, 1 / 3, 1 / 6, 0, 0], abs=0.03)
