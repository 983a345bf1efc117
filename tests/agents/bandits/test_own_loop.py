"""The learners in a user's own algorithm: rewards of one sign, and reports that come late."""

import random

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import (
    FRRMAB,
    UCB,
    AdaptivePursuit,
    BackwardQ,
    Bandit,
    EpsilonGreedy,
    Exp3,
    LinUCB,
    ProbabilityMatching,
    QLearning,
    Roulette,
    Sarsa,
    Thompson,
)

pytestmark = pytest.mark.filterwarnings("error")

TABULAR = (QLearning, Sarsa, BackwardQ)
LEARNERS = (
    *(EpsilonGreedy, UCB, Thompson, AdaptivePursuit, LinUCB, *TABULAR),
    *(Roulette, Exp3, ProbabilityMatching, FRRMAB),
)
GREEDY = {"epsilon": 0, "alpha": 1, "gamma": 0}


def share_of_the_best(learner, good, bad, noise=1, batch=1, trend=0):
    rng, hits = random.Random(7), []
    for _ in range(500 // batch):
        for action in [learner.select() for _ in range(batch)]:
            learner.update(
                action, rng.gauss(good if action == 2 else bad, noise) + trend * len(hits)
            )
            hits.append(action == 2)
    return np.mean(hits[250:])


@pytest.mark.parametrize("kind", LEARNERS)
def test_each_learns_from_a_cost_or_a_profit(kind):
    options = {"exploration": 0.5} if kind is FRRMAB else {}
    for rewards in [(-50, -100), (100, 10), (1010, 1000), (0, -5, 0), (9, 8, 0), (100, 10, 1, 5)]:
        assert share_of_the_best(kind(4, seed=1, **options), *rewards) > 0.5, rewards


@pytest.mark.parametrize("kind", [LinUCB, *TABULAR, Roulette, Exp3, ProbabilityMatching])
@pytest.mark.parametrize("level", [-1000, 1000])
def test_so_they_do_while_the_search_improves_and_after_an_odd_start(kind, level):
    learner = kind(4, seed=1)
    learner.update(learner.select(), 0)
    assert share_of_the_best(learner, level + 5, level, trend=1) > 0.5


def test_after_thirty_rewards_of_one_sign_the_rest_count_from_their_mean():
    learner = ProbabilityMatching(2, adaptation=1)
    for reward in [10] * 28 + [40]:
        learner.update(0, reward)
    assert learner.values == [40, 0]
    learner.update(1, 40)  # 28 above the mean, and so far that is the usual lead
    assert learner.values == [0, 0]
    learner.update(0, 53)  # a 40 has taken the place of a 10, so it leads by 40
    assert learner.values == [40 - (28 + 40) / 2, 0]
    learner.reset()
    learner.update(0, 20)
    assert learner.values == [20, 0]


def test_a_warm_start_outlasts_that():
    learner = QLearning(2, epsilon=0, alpha=0.01, seed=0)
    learner.values = [[0, 50], [0, 50]]
    for step in range(50):
        learner.update(learner.select(), 100 + step % 2)
    assert learner.values[0][1] > 30


@pytest.mark.parametrize("first", [[5, 0.2], [-5, -4, 1], [0], [1], [-1]])
def test_rewards_that_began_as_gains_stay_as_they_are(first):
    learner = ProbabilityMatching(2, adaptation=1)
    for reward in [*(first * 60)[:60], *[7] * 50]:
        learner.update(0, reward)
    assert learner.values == [7, 0]


def test_so_do_those_that_go_to_a_users_own_credit():
    learner = ProbabilityMatching(2, adaptation=1, credit=lambda action, reward, *_: reward + 100)
    for step in range(50):
        learner.update(0, -94 + step % 2)
    assert learner.values == [7, 0]


def test_a_bound_learner_takes_gains_as_they_are_and_says_so():
    env = gym.make("BDOA-v0")
    assert share_of_the_best(Roulette(seed=0).bind(env), -50, -100) > 0.8
    learner = ProbabilityMatching(adaptation=1).bind(env)
    for _ in range(50):
        learner.update(0, 7, success=0.5)  # as an env reports
    assert learner.values == [7, 0, 0, 0]
    with pytest.warns(UserWarning, match="needs a reward of 0 .* do not bind it"):
        share_of_the_best(learner.bind(env), 100, 10)


@pytest.mark.parametrize("kind", TABULAR)
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1)])
def test_a_reward_goes_to_the_state_of_its_choice(kind, order):
    learner = kind(2, **GREEDY)
    learner.values = [[0.5, 0], [0, 0.5]]
    steps = [(learner.select(1.0), 5), (learner.select(0.1), 0), (learner.select(0.9), 0)]
    for place in order[:2] if order[2] == 2 else order:
        learner.update(*steps[place])
    learner.select(0.1)
    assert learner.values == [[1 if order[2] == 2 else -1, 0], [0, -1]]


def test_choices_of_one_action_are_reported_oldest_first():
    learner = QLearning(1, **GREEDY)
    for action, reward in [(learner.select(1.0), 5), (learner.select(0.1), 0)]:
        learner.update(action, reward)
    learner.select(0.1)
    assert learner.values == [[1], [-1]]


@pytest.mark.parametrize("peeks", [0, 1, 7])
@pytest.mark.parametrize("kind", [LinUCB, *TABULAR])
def test_choices_that_get_no_report_are_passed_over(kind, peeks):
    learner, rng, right = kind(2, seed=0), random.Random(0), []
    for _ in range(300):
        for _ in range(peeks + 1):
            action = learner.select([context := rng.randrange(2)])
        right.append(action == context)
        learner.update(action, right[-1])
    assert np.mean(right[100:]) > 0.9


def test_exp3_weighs_a_reward_by_the_chance_of_its_draw():
    learner = Exp3(2, 0.2, seed=0)
    actions = [learner.select() for _ in range(9)]
    for action in sorted(actions):
        learner.update(action, 1)
    weights = np.exp(np.bincount(actions))  # r = 1, p = ½ and η = ½
    assert learner.probabilities == pytest.approx(0.8 * weights / weights.sum() + 0.1)


@pytest.mark.parametrize(("batch", "ahead"), [(1, 0), (8, 0), (1, 3), (4, 4)])
def test_linucb_fits_each_reward_to_the_features_of_its_choice(batch, ahead):
    learner, rng, waiting, told = LinUCB(3, 0, seed=0), np.random.default_rng(0), [], []
    for _ in range(12):
        while len(waiting) < batch + ahead:
            features = rng.random(2)
            waiting.append((learner.select(features), [*features, 1], rng.choice([-1, 1])))
        for _ in range(batch):
            told.append(waiting.pop(0))
            learner.update(told[-1][0], told[-1][2])
    for action, score in enumerate(learner.scores([0.3, 0.6])):
        rows = np.reshape([x for own, x, _ in told if own == action], (-1, 3))
        rewards = [reward for own, _, reward in told if own == action]
        weights = np.linalg.solve(np.eye(3) + rows.T @ rows, rows.T @ rewards)
        assert score == pytest.approx(weights @ [0.3, 0.6, 1])


def test_asking_predict_twice_leaves_no_choice_open():
    env, scores = gym.make("BDOA-v0", instance="gen-6-0", population=5), []
    for times in (1, 2):
        learner, (observation, _) = LinUCB(4, 0, seed=0).bind(env), env.reset(seed=0)
        learner._best_action = lambda _: 0
        for _ in range(5):
            actions = [learner.predict(observation)[0] for _ in range(times)]
            observation = env.step(actions[0])[0]
        scores.append(learner.scores(observation))
    assert scores[0] == scores[1]
    assert scores[0][0] > 0


@pytest.mark.parametrize("kind", [EpsilonGreedy, UCB, Thompson, QLearning, Roulette, Exp3])
@pytest.mark.parametrize("level", [-500, -13, 0, 500])  # from −13 it passes 0 near step 30
def test_a_reward_that_rises_with_the_search_misleads_none(kind, level):
    hits = []
    for seed in range(4):
        learner, rng = kind(4, seed=seed), random.Random(seed)
        for step in range(500):
            action, rise = learner.select(), 50 * (1 - np.exp(-step / 100))
            learner.update(action, rng.gauss(level + rise + (action == 2), 0.3))
            hits += [action == 2] * (step >= 250)
    assert np.mean(hits) > 0.75


def test_a_scheme_of_a_users_gets_the_rewards_as_they_are():
    class Mine(Bandit):
        def select(self, observation=None):
            return 0

        def learn(self, action, credit):
            self.last = credit

    learner = Mine(1)
    for reward in range(-100, -40):
        learner.update(0, reward)
    assert learner.last == -41
