"""An agent goes by the action space that it is given, and an episode by the env's own trace."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.wrappers import TransformAction, TransformReward
from registered import IDS

from bdoa.agents import EpsilonGreedy, Fixed, Selector, make_agent, run_episode
from bdoa.agents.specs import SCHEMES
from bdoa.envs import OperatorRecords
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.tuning import tune

SMALL = {"population": 5, "iterations": 12}


def make(env_id="BDOARepairs-v0", **changes):
    sliced = {"budget": 60_000, "instance": "gen-nrg-0"} if "Plus" in env_id else {}
    return gym.make(env_id, **SMALL | {"instance": "gen-4-0"} | sliced | changes)


class Repeat(gym.Wrapper):
    def step(self, action):
        for _ in range(4):
            *result, info = self.env.step(action)
            if result[2]:
                break
        return *result, info


class WarmStart(gym.Wrapper):
    def reset(self, **arguments):
        self.env.reset(**arguments)
        return self.env.step(1)[::4]


class Silent(gym.Wrapper):
    def step(self, action):
        return *self.env.step(action)[:4], {"best_cost": -1}


class GoesOnWithACopy(gym.Wrapper):
    def step(self, action):
        self.env = copy.deepcopy(self.env)
        return self.env.step(action)


class ResetsAtTheEnd(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        if result[2]:
            self.env.reset()
        return result


class Restarts(gym.Wrapper):
    def step(self, action):
        self.env.reset()
        return self.env.step(action)


class Listener(Selector):
    def forget(self):
        self.heard = []

    def select(self, observation=None):
        return 1

    def update(self, action, reward, success, work):
        self.heard.append((action, reward, success, work))


def negated(env):
    return TransformReward(env, lambda reward: -reward)


def wider(env):
    return TransformAction(env, lambda action: action % 8, Discrete(24))


def backwards(env):
    return TransformAction(env, lambda action: 7 - action, Discrete(8))


def test_the_same_search_gets_the_same_row():
    def row(*wrappers):
        options = {"env_id": "BDOARepairs-v0", "env_kwargs": SMALL, "progress": False}
        runs = run_agents(["fixed:1"], ["gen-4-0"], [0], wrappers=wrappers, **options)
        return runs[["cost", "primal_integral", "steps", "cover", "trace"]].to_dict("records")

    for wrapper in (Repeat, WarmStart, Silent, GoesOnWithACopy, ResetsAtTheEnd, negated):
        assert row(wrapper) == row(), wrapper
    with pytest.raises(ValueError, match="a wrapper reset the env"):
        row(Restarts)


@pytest.mark.parametrize("env_id", IDS)
def test_a_learner_hears_of_all_that_its_choice_did(env_id):
    plain, held = Listener(), Listener()
    alone, episode = run_episode(make(env_id), plain, 0), run_episode(Repeat(make(env_id)), held, 0)
    _, gains, shares, works = np.reshape(plain.heard, (3, 4, 4)).transpose(2, 0, 1)
    expected = np.column_stack([[1] * 3, gains.sum(1), shares.mean(1), works.sum(1)])
    assert np.array(held.heard) == pytest.approx(expected)
    assert gains[:, :-1].any()
    assert (len(episode.actions), episode.best_costs.tolist()) == (3, alone.best_costs.tolist())

    env = Repeat(make(env_id))
    reader = Listener().bind(env)
    action, _ = reader.predict(env.reset(seed=0)[0])
    for _ in range(3):
        action, _ = reader.predict(env.step(action)[0])
    heard = [gain * alone.first_cost for _, gain, _, _ in reader.heard]
    assert heard == pytest.approx(gains.sum(1), abs=2e-4 * alone.first_cost)


def test_a_warm_start_is_not_credited_to_the_first_choice():
    agent = Listener()
    episode = run_episode(WarmStart(make()), agent, 0)
    assert sum(gain for _, gain, _, _ in agent.heard) == episode.best_costs[0] - episode.cost


@pytest.mark.parametrize("spec", [*SCHEMES, "sequence", "stay"])
def test_each_agent_chooses_from_the_wrappers_actions(spec):
    env = wider(make(iterations=60))
    agent = make_agent(spec, env)
    episode = run_episode(env, agent, 0)
    assert (agent.n_actions, len(agent.operator_names)) == (24, 24)
    assert episode.actions.max() >= 8
    assert episode.operators.tolist() == (episode.actions % 8).tolist()


def test_predict_credits_the_action_and_not_the_operator():
    env = backwards(make())
    agent = Listener().bind(env)
    agent.predict(env.step(agent.predict(env.reset(seed=0)[0])[0])[0])
    assert agent.heard[0][0] == 1


@pytest.mark.parametrize("wrap", [wider, backwards])
@pytest.mark.parametrize(
    "spec", ["fixed:regret", "static", "forecast", "pretrained", "opening:uniform"]
)
def test_an_agent_that_knows_the_operators_refuses_other_actions(spec, wrap):
    with pytest.raises(ValueError, match="an action space of its own"):
        make_agent(spec, wrap(make()))


def test_a_wrapper_may_name_its_actions():
    def two(env):
        env = TransformAction(env, [6, 0].__getitem__, Discrete(2))
        env.operator_names = ("careful", "hasty")
        return env

    options = {"env_id": "BDOARepairs-v0", "env_kwargs": SMALL, "progress": False}
    runs = evaluate(["fixed:*"], ["gen-4-0"], [0], wrappers=[two], **options).runs
    costs = [run_episode(make(), Fixed(name), 0).cost for name in ("regret", "greedy")]
    assert {run.agent: run.cost for run in runs} == dict(
        zip(["fixed:careful", "fixed:hasty"], costs, strict=True)
    )
    pytest.importorskip("optuna")
    found = tune("fixed", instances="gen-4", trials=1, runs=2, jobs=1, wrappers=[two], **options)
    assert set(found.trials.index) == {"fixed:careful", "fixed:hasty"}


@pytest.mark.parametrize(
    ("space", "action", "read"),
    [
        (Discrete(8, start=1), 7, lambda action: action - 1),
        (MultiDiscrete([2, 4]), np.array([1, 2]), lambda action: 4 * action[0] + action[1]),
        (Box(0, 1), np.array([0.8]), lambda action: int(8 * action[0])),
    ],
)
def test_another_kind_of_space_is_for_a_users_agent_alone(space, action, read):
    class Mine:
        def predict(self, observation, **_):
            return action, None

    env = TransformAction(make(), read, space)
    assert run_episode(env, Mine(), 0).operators.tolist() == [6] * 12
    with pytest.raises(ValueError, match="Discrete"):
        run_episode(env, EpsilonGreedy(), 0)


def test_the_records_refuse_to_miss_a_step():
    with pytest.raises(ValueError, match="have missed one"):
        run_episode(OperatorRecords(Repeat(make())), Fixed(0), 0)
    with pytest.raises(ValueError, match="have missed one"):
        run_episode(Repeat(make()), make_agent("forecast", make()), 0)
    env = Repeat(OperatorRecords(WarmStart(make())))
    env.reset(seed=0)
    steps = env.step(0)[0][0, OperatorRecords.column_names.index("search_steps")]
    assert 1001 ** float(steps) - 1 == pytest.approx(5, abs=1e-3)


def test_predict_refuses_a_credit_that_needs_the_work():
    env = make()
    agent = make_agent("ucb:credit=per-work", env)
    with pytest.raises(ValueError, match="per-work needs run_episode"):
        agent.predict(env.step(agent.predict(env.reset(seed=0)[0])[0])[0])
