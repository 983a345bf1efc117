import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

pytest.importorskip("stable_baselines3")

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor

from bdoa.envs.sb3 import make_threaded_vec_env

N = 3
SMALL = {"instance": ["gen-4-0", "gen-6-1"], "population": 5}


def play(envs):
    results = []
    for actions in np.random.default_rng(0).integers(envs.action_space.n, size=(12, N)):
        results.append((*envs.step(actions), list(envs.reset_infos)))
        for info in results[-1][3]:
            info.get("episode", {}).pop("t", None)  # the wall clock
    return results


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("env_id", "ending"),
    [
        ("BDOA-v0", {"iterations": 4}),
        ("bdoa:BDOA-v0", {"max_episode_steps": 3}),
        ("BDOAPlus-v0", {"iterations": 4}),
    ],
)
def test_every_result_equals_that_of_the_dummy_env(env_id, ending, threads):
    ours = make_threaded_vec_env(env_id, N, 3, threads, **SMALL, **ending)
    dummy = make_vec_env(env_id, N, 3, env_kwargs={**SMALL, **ending})
    for envs in (ours, dummy):
        envs.set_options([{}, {"instance": "gen-4-2"}, {}])
    for _ in range(2):  # seeds and options count for the first reset only
        assert data_equivalence(ours.reset(), dummy.reset(), exact=True)
        results = play(ours)
        assert data_equivalence(results, play(dummy), exact=True)
    assert any("episode" in info for result in results for info in result[3])


def test_instances_are_shared_and_a_pickle_continues_the_episodes():
    envs = make_threaded_vec_env("BDOA-v0", N, 0, 2, population=5, iterations=5)
    envs.reset()
    assert len(set(map(id, envs.get_attr("instance")))) == 1
    assert envs.env_is_wrapped(Monitor) == [True] * N
    twin = pickle.loads(pickle.dumps(envs))
    assert data_equivalence(play(twin), play(envs), exact=True)


@pytest.mark.parametrize(("actions", "message"), [([0, 0], "2 actions"), ([0, 0, 9], "not 9")])
def test_bad_actions_are_named(actions, message):
    envs = make_threaded_vec_env("BDOA-v0", N, 0, 2, **SMALL)
    envs.reset()
    with pytest.raises(ValueError, match=message):
        envs.step(np.array(actions))


def test_ppo_learns_the_same_weights_as_on_the_dummy_env():
    arguments = {**SMALL, "iterations": 5}

    def weights(envs, steps):
        model = PPO("MlpPolicy", envs, n_steps=8, batch_size=24, n_epochs=1, seed=0, device="cpu")
        return model.learn(steps).policy.parameters_to_vector()

    ours = weights(make_threaded_vec_env("BDOA-v0", N, threads=2, **arguments), 48)
    assert np.array_equal(ours, weights(make_vec_env("BDOA-v0", N, env_kwargs=arguments), 48))
    assert not np.array_equal(ours, weights(make_vec_env("BDOA-v0", N, env_kwargs=arguments), 0))
