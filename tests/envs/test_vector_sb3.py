import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from registered import IDS

pytest.importorskip("stable_baselines3")

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor, load_results
from stable_baselines3.common.vec_env import SubprocVecEnv

from bdoa.envs import BDOAEnv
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
        *((env_id, {"iterations": 4}) for env_id in IDS),
        ("bdoa:BDOA-v0", {"max_episode_steps": 3}),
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


def as_dict(env):
    space = gym.spaces.Dict(features=env.observation_space)
    return gym.wrappers.TransformObservation(env, lambda values: {"features": values}, space)


@pytest.mark.parametrize(
    ("env_id", "wrapper", "wrapper_kwargs"),
    [
        *((env_id, gym.wrappers.FrameStackObservation, {"stack_size": 2}) for env_id in IDS),
        (BDOAEnv, as_dict, None),
    ],
)
def test_the_keywords_of_make_vec_env_do_the_same(env_id, wrapper, wrapper_kwargs, tmp_path):
    results, logs = [], []
    for make in (make_threaded_vec_env, make_vec_env):
        folder = tmp_path / make.__name__
        envs = make(
            env_id,
            N,
            3,
            start_index=4,
            env_kwargs={**SMALL, "iterations": 4},
            monitor_dir=str(folder),
            monitor_kwargs={"info_keywords": ("best_cost",)},
            wrapper_class=wrapper,
            wrapper_kwargs=wrapper_kwargs,
        )
        results.append((envs.reset(), play(envs), envs.render_mode, envs.action_space.sample()))
        envs.close()
        assert {file.name for file in folder.iterdir()} == {f"{n}.monitor.csv" for n in (4, 5, 6)}
        logs.append(sorted(load_results(str(folder))[["r", "l", "best_cost"]].to_numpy().tolist()))
    assert data_equivalence(*results, exact=True)
    assert logs[0] == logs[1] != []


def test_a_wrapper_may_change_the_actions():
    def by_scores(env):
        return gym.wrappers.TransformAction(env, np.argmax, gym.spaces.Box(0, 1, (4,)))

    results = []
    for make in (make_threaded_vec_env, make_vec_env):
        envs = make("BDOA-v0", N, 0, env_kwargs=SMALL, wrapper_class=by_scores)
        results.append((envs.reset(), envs.step(np.eye(N, 4))))
    assert data_equivalence(*results, exact=True)


def test_an_argument_given_twice_is_refused():
    with pytest.raises(ValueError, match="population: given both"):
        make_threaded_vec_env("BDOA-v0", env_kwargs=SMALL, population=6)


def in_processes(env_id, count, **arguments):
    forked = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    return make_vec_env(env_id, count, **arguments, **forked)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("make", [make_threaded_vec_env, make_vec_env, in_processes])
def test_attributes_and_methods_are_reached(env_id, make):
    envs = make(env_id, 2, env_kwargs={"instance": "gen-4-0", "population": 5, "iterations": 1})
    assert (envs.has_attr("best_solution"), envs.has_attr("last_solution")) == (False, True)
    envs.reset()
    assert envs.has_attr("best_solution")
    envs.env_method("set_instances", ["gen-6-0", "gen-6-1"], order="cycle", indices=1)
    for name in ("gen-4-0", "gen-6-0", "gen-6-1", "gen-6-0"):
        infos = envs.step(np.zeros(2, int))[3]
        played, covers = envs.get_attr("last_instance"), envs.get_attr("last_solution")
        assert [instance.name for instance in played] == ["gen-4-0", name]
        assert played[1].verify(covers[1]) == infos[1]["best_cost"]
    envs.close()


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


class Counts(gym.Wrapper):
    """Reports an array that it goes on changing, and takes no arguments in a plain reset."""

    def reset(self, seed=None):
        self.counts = np.zeros(4, int)
        return self.env.reset(seed=seed)

    def step(self, action):
        *rest, info = self.env.step(action)
        self.counts[action] += 1
        return *rest, info | {"counts": self.counts}


def test_infos_are_copies_as_in_sb3():
    envs = make_threaded_vec_env("BDOA-v0", 1, 0, wrapper_class=Counts, iterations=3)
    envs.reset()
    steps = [envs.step(np.array([0])) for _ in range(4)]
    assert [infos[0]["counts"][0] for *_, infos in steps] == [1, 2, 3, 1]
    assert envs.buf_infos[0].keys() == steps[-1][3][0].keys()
    assert envs.buf_rews.tolist() == steps[-1][1].tolist()


def test_set_attr_reaches_the_env_below_the_monitor():
    envs = make_threaded_vec_env("BDOA-v0", 1)
    with pytest.raises(ValueError, match="iterations is fixed"):
        envs.set_attr("iterations", 5)
    envs.set_attr("np_random", rng := np.random.default_rng(0))
    assert envs.envs[0].unwrapped.np_random is rng
