"""`start` and `report`, by which any agent learns from the costs in a user's own loop."""

import math
import random

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import (
    UCB,
    Cycle,
    EpsilonGreedy,
    Fixed,
    Forecast,
    Selector,
    Stay,
    Thompson,
    make_agent,
    run_episode,
)
from bdoa.agents.specs import SCHEMES

pytestmark = pytest.mark.filterwarnings("error")


class Listener(Selector):
    def forget(self):
        self.heard = []

    def select(self, observation=None):
        return 0

    def update(self, action, reward, success):
        self.heard.append((reward, success))


@pytest.mark.parametrize(
    ("first", "reports", "heard"),
    [
        ([9, 7, 8], [[8, 7, 9], [9, 4, 5]], [(0, 1 / 3), (3, 2 / 3)]),
        ([9, 7], [8, 8, 6, 7], [(0, 1), (0, 0), (1, 1), (0, 1)]),  # each meets the last but one
        (5, [[6, 4, 3], [5, 5, 5]], [(2, 2 / 3), (0, 1 / 3)]),
        (-10, [np.float32(-12), np.array([-11])], [(2, 1), (0, 0)]),
        (math.inf, [math.inf, 9, [math.inf, 7]], [(0, 0), (0, 1), (2, 0.5)]),
        (0.1 + 0.2, [0.3], [(0, 0)]),
    ],
)
def test_the_gain_and_the_success_are_as_worked_out_by_hand(first, reports, heard):
    agent = Listener(2)
    agent.start(0)
    agent.report(1, -5)
    agent.start(first)
    for costs in reports:
        agent.report(np.int64(1), costs)
    assert agent.heard == heard


@pytest.mark.parametrize("spec", ["ucb", "thompson:credit=success", "frrmab:credit=extreme"])
@pytest.mark.parametrize("env_id", ["BDOARepairs-v0", "BDOAKnapsack-v0"])
def test_from_an_envs_costs_a_learner_chooses_as_it_does_in_that_env(env_id, spec):
    env = gym.make(env_id, iterations=30).unwrapped
    expected = run_episode(env, agent := make_agent(spec, env), 4).actions
    env.reset(seed=4)
    agent.reset(4)
    agent.start(env.search.swarm.costs)
    for action in expected:
        assert agent.select() == action
        env.step(action)
        agent.report(action, env.search.swarm.costs)


@pytest.mark.parametrize("name", sorted(SCHEMES.keys() - {"uniform"}))
@pytest.mark.parametrize("brood", [1, 6])
def test_each_learner_finds_the_action_that_gains(name, brood):
    agent, rng, best, actions = SCHEMES[name](n_actions=3, seed=0), random.Random(0), 0.0, []
    agent.start(best)
    for _ in range(400):
        actions.append(action := agent.select())
        costs = [best + rng.gauss(-1 if action == 2 else 3, 1) for _ in range(brood)]
        agent.report(action, costs)
        best = min(best, *costs)
    assert actions[200:].count(2) > 90  # uniform choice has 67


def actions_of(agent, costs):
    agent.start(5)
    actions = []
    for cost in costs:
        actions.append(agent.select())
        agent.report(actions[-1], cost)
    return actions


def test_a_control_of_numbered_actions_runs_in_the_same_loop():
    costs = [4, 3, 3, 9, 2]
    assert actions_of(Fixed(2), costs) == [2] * 5
    assert actions_of(Cycle([3, 1]), costs) == [3, 1, 3, 1, 3]
    assert actions_of(Stay([3, 1]), costs) == [3, 3, 3, 1, 3]
    for named in (Cycle(), Stay([1, "greedy"])):
        with pytest.raises(ValueError, match=r"call bind\(env\)"):
            actions_of(named, costs)


def test_a_steady_descent_is_not_taken_for_profits():
    agent, best = EpsilonGreedy(2), 1000
    agent.start(best)
    for action in [0, 1] * 50:
        agent.report(action, best := best - 1 - action)
    assert agent.values == [1, 2]
    agent.start(best)
    for action in [0, 1] * 50:
        agent.update(action, 1000 + action)  # but these are profits
    assert agent.values[0] < 0 < agent.values[1]


@pytest.mark.parametrize("kind", [Thompson, Forecast])
def test_bad_reports_are_refused_and_leave_the_search_as_it_was(kind):
    agent, twin = kind(n_actions=3, seed=0), kind(n_actions=3, seed=0)
    with pytest.raises(ValueError, match="call start"):
        agent.report(0, 5)
    with pytest.raises(ValueError, match="give n_actions"):
        actions_of(kind(), [4])
    for each in (agent, twin):
        each.start([9, 8])
        each.report(1, 7)
    for costs in ([], [1, math.nan], -math.inf, None, "five", [[1, 2], [3, 4]], [[1], [2, 3]]):
        for call in (agent.start, lambda costs: agent.report(0, costs)):
            with pytest.raises(ValueError, match="costs must be a number"):
                call(costs)
    for action in (3, -1, 0.5, None):
        with pytest.raises(ValueError, match=r"action must be in 0\.\.2"):
            agent.report(action, 1)
    for each in (agent, twin):
        each.report(2, 6)
    assert [agent.select() for _ in range(20)] == [twin.select() for _ in range(20)]


def test_a_credit_by_work_is_refused_since_no_cost_shows_it():
    agent = UCB(2, credit="per-work")
    agent.start(5)
    with pytest.raises(ValueError, match="an `update` with the work"):
        agent.report(0, 4)
