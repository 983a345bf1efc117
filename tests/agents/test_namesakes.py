"""Operators that share a name, as when one repair's constant is swept."""

import json

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import make_agent, run_episode
from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.policy import MLP, Policy, Provenance
from bdoa.search import Stochastic


class Renamed(Stochastic):
    name = "stochastic-2"


def env_of(*operators):
    return gym.make("BDOA-v0", operators=operators, population=5, iterations=12)


def by_predict(env, spec):
    agent, (observation, _), actions = make_agent(spec, env, seed=0), env.reset(seed=0), []
    for _ in range(12):
        actions.append(int(agent.predict(observation)[0]))
        observation = env.step(actions[-1])[0]
    return actions


def test_each_action_and_feature_has_a_name_of_its_own():
    env = env_of("stochastic", Stochastic(5), "greedy", Renamed(), "greedy").unwrapped
    names = ("stochastic", "stochastic-3", "greedy", "stochastic-2", "greedy-2")
    assert env.operator_names == names
    assert len(set(env.feature_names)) == len(env.feature_names)


@pytest.mark.parametrize("spec", ["sequence", "stay", "ucb", "fixed:stochastic-2"])
def test_agents_play_as_if_the_user_had_named_them(spec):
    swept, named = (env_of("stochastic", kind(9), "greedy") for kind in (Stochastic, Renamed))
    right = run_episode(named, make_agent(spec, named), 0).actions.tolist()
    assert 1 in right
    assert run_episode(swept, make_agent(spec, swept), 0).actions.tolist() == right
    assert by_predict(swept, spec) == by_predict(named, spec)


def test_a_policy_from_before_they_were_numbered_still_fits(tmp_path):
    env, path = env_of("stochastic", Stochastic(9)), tmp_path / "policy.json"
    layout = Layout.of(env)
    network = MLP([(np.zeros((2, len(layout.features))), np.array([0, 50.0]))], "tanh")
    write_policy(Policy(network, None, Provenance("BDOA-v0", layout)), path)
    path.write_text(path.read_text().replace("stochastic-2", "stochastic"))
    assert json.loads(path.read_text())["operators"] == ["stochastic"] * 2
    assert run_episode(env, make_agent(path, env), 0).actions.tolist() == [1] * 12
