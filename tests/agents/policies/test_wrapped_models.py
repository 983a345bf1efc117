"""A model that was trained under wrappers acts as in SB3, or is refused."""

import gymnasium as gym
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete
from gymnasium.wrappers import TransformAction, TransformObservation
from small_runs import VecNormalize, sb3

from bdoa.agents import load_policy, make_agent, run_episode
from bdoa.experiments.evaluation import evaluate

SMALL = {"population": 5, "iterations": 12}


def make(**changes):
    return gym.make("BDOARepairs-v0", instance="gen-4-0", **SMALL | changes)


def trained(env):
    options = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "learning_rate": 1e-2}
    return sb3.PPO("MlpPolicy", env, seed=0, device="cpu", **options).learn(16)


def in_sb3(model, env, scale=lambda observation: observation):
    (observation, _), actions = env.reset(seed=0), []
    for _ in range(12):
        actions.append(model.predict(scale(observation), deterministic=True)[0].tolist())
        observation = env.step(actions[-1])[0]
    return actions, env.unwrapped.best_solution.tolist()


def three(env):
    return TransformAction(env, lambda action: [0, 6, 7][int(action)], Discrete(3))


def in_two_parts(env):
    return TransformAction(env, lambda action: 4 * action[0] + action[1], MultiDiscrete([2, 4]))


@pytest.mark.parametrize("wrap", [three, in_two_parts])
def test_it_runs_under_the_actions_of_its_training(wrap, tmp_path):
    (model := trained(wrap(make()))).save(path := tmp_path / "mine.zip")
    agents = {"object": model} | ({"zip": path} if wrap is three else {})
    options = {"env_id": "BDOARepairs-v0", "env_kwargs": SMALL, "progress": False}
    runs = evaluate(agents, ["gen-4-0"], [0], wrappers=[wrap], deterministic=True, **options).runs
    assert [run.columns for run in runs] == [in_sb3(model, wrap(make()))[1]] * len(agents)


@pytest.mark.parametrize("scaling", [(True, True), (True, False), (False, True)])
def test_every_layer_of_normalisation_counts(scaling, tmp_path):
    inner = VecNormalize(sb3.common.vec_env.DummyVecEnv([make]), norm_obs=scaling[0])
    model = trained(outer := VecNormalize(inner, norm_obs=scaling[1]))
    expected, _ = in_sb3(model, make(), lambda raw: outer.normalize_obs(inner.normalize_obs(raw)))
    assert expected != in_sb3(model, make())[0]
    assert run_episode(make(), model, 0, deterministic=True).actions.tolist() == expected

    model.save(tmp_path / "mine.zip")
    outer.save(tmp_path / "vecnormalize.pkl")
    if scaling[0]:
        with pytest.raises(ValueError, match=r"scaled already|of another run"):
            load_policy(tmp_path / "mine.zip")


def test_a_zip_from_a_users_script_knows_its_operators(tmp_path):
    trained(make(operators=["regret", "greedy"])).save(path := tmp_path / "mine.zip")
    assert make_agent(path, make(operators=["regret", "greedy"])).n_actions == 2
    with pytest.raises(ValueError, match="actions regret, greedy, and this env has greedy, regret"):
        make_agent(path, make(operators=["greedy", "regret"]))


def test_a_missing_wrapper_is_noticed_though_it_keeps_the_box():
    model = trained(env := TransformObservation(make(), lambda raw: 1 - raw, None))
    assert run_episode(env, model, 0, deterministic=True).actions.tolist() == in_sb3(model, env)[0]
    with pytest.raises(ValueError, match="trained under TransformObservation"):
        run_episode(make(), model)
    with pytest.raises(ValueError, match="trained under TransformObservation"):
        evaluate({"mine": model}, ["gen-4-0"], [0], progress=False)
