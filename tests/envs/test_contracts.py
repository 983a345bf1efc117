"""What Gymnasium and RL libraries expect, for every id of set covering."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from registered import IDS
from strategies import instances

import bdoa
from bdoa.envs import BDOAEnv

pytestmark = pytest.mark.parametrize("env_id", IDS)


def play(env, steps, first=0):
    results = (env.step(step % env.action_space.n) for step in range(first, first + steps))
    return [(observation.tolist(), *rest) for observation, *rest in results]


def episode(env, seed, steps=20):
    observation, info = env.reset(seed=seed)
    return [(observation.tolist(), info), *play(env, steps)]


def test_gymnasiums_checker(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium's, for any older version
        check_env(gym.make(env_id).unwrapped)


def test_sb3s_checker_and_make_vec_env(env_id):
    sb3_checker = pytest.importorskip("stable_baselines3.common.env_checker")
    from stable_baselines3.common.env_util import make_vec_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium's, for any older version
        sb3_checker.check_env(gym.make(env_id), skip_render_check=False)
        envs = make_vec_env(env_id, 2)
        envs.reset()
    assert envs.get_images()[0].shape[2] == 3


def test_the_end_is_terminated_with_plain_types(env_id):
    env = gym.make(env_id, instance="gen-b-0", iterations=3)
    _, first = env.reset(seed=0)
    steps = [env.step(action) for action in (np.array(1), np.int64(2), np.array([3]))]
    assert [step[2:4] for step in steps] == [(False, False), (False, False), (True, False)]
    assert [step[0][env.unwrapped.feature_names.index("progress")] for step in steps] == (
        pytest.approx([1 / 3, 2 / 3, 1], abs=0.03 if env_id == "BDOAPlus-v1" else None)
    )
    for _, reward, terminated, truncated, info in steps:
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
        assert {k: type(v) for k, v in info.items()} == {k: type(v) for k, v in first.items()}
        assert {type(value) for value in info.values()} <= {float, int, bool}
    assert steps[0][4] is not steps[1][4]
    assert not hasattr(env.unwrapped, "compute_reward")


@settings(max_examples=60)
@given(instances(), st.sampled_from([5, 6, 13]), st.integers(0, 99))
def test_any_instance_gives_valid_steps(env_id, instance, population, seed):
    env = gym.make(
        env_id, instance=instance, population=population, iterations=12, reward="absolute"
    )
    (observation, first), *steps = episode(env, seed, 12)
    for values in [observation, *(step[0] for step in steps)]:
        assert np.float32(values) in env.observation_space
    assert all(np.isfinite(list(step[4].values())).all() for step in steps)
    last = steps[-1][4]["best_cost"]
    assert min(step[1] for step in steps) >= 0
    assert sum(step[1] for step in steps) + last == pytest.approx(first["best_cost"], 1e-12, 0)
    assert instance.verify(env.unwrapped.best_solution) == pytest.approx(last, 1e-12, 0)


@pytest.mark.parametrize("cost", [0, 2.5])
def test_one_row_and_one_column(env_id, cost):
    env = gym.make(env_id, instance=bdoa.Instance([[1]], [cost]), iterations=10, reward="relative")
    assert episode(env, 0, 10)[-1][4]["best_cost"] == cost
    assert env.unwrapped.best_solution.tolist() == [0]


def test_a_seeded_reset_forgets_everything(env_id):
    sources = ["gen-4", "gen-6-1", "gen-unicost"]
    used = gym.make(env_id, instance=sources)
    names = set()
    for seed in (None, 5, None, None, None):
        episode(used, seed, 5)
        names.add(used.unwrapped.instance.name)
    assert len(names) > 1
    assert episode(used, 3) == episode(gym.make(env_id, instance=sources), 3)
    assert episode(used, 3) != episode(used, 4)


def test_an_episode_is_the_same_beside_another_env(env_id):
    instance = bdoa.load("gen-b-0")
    env, other = (gym.make(env_id, instance=instance) for _ in range(2))
    alone = episode(env, 1)[1:]
    env.reset(seed=1)
    other.reset(seed=2)
    assert [(play(other, 1, step), play(env, 1, step))[1][0] for step in range(20)] == alone


def test_an_episode_is_the_same_in_another_process(env_id):
    program = f"""
import sys, gymnasium as gym
env = gym.make("bdoa:{env_id}", instance="gen-b")
env.reset(seed=7)
print([env.step(step % env.action_space.n)[4] for step in range(20)])
assert not {{"torch", "matplotlib", "pandas"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    here = [step[4] for step in episode(gym.make(env_id, instance="gen-b"), 7)[1:]]
    assert done.stdout.decode().strip() == str(here)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_keeps_the_episode_and_the_random_stream(env_id, clone):
    env = gym.make(env_id, instance="gen-b")
    episode(env, 0, 16)
    twin = clone(env)
    assert play(twin, 30) == play(env, 30)
    assert episode(twin, None) == episode(env, None)


def test_the_observation_is_free_of_the_cost_scale(env_id):
    base = bdoa.load("gen-b-0")
    scaled = bdoa.Instance(base.matrix, base.costs * 1024)
    small, large = (episode(gym.make(env_id, instance=each), 0) for each in (base, scaled))
    assert np.allclose([step[0] for step in small], [step[0] for step in large], atol=1e-6)


def test_one_config_argument_builds_the_env(env_id):
    env = BDOAEnv({**gym.spec(env_id).kwargs, "instance": "gen-6-0", "population": 5})
    assert episode(env, 0) == episode(gym.make(env_id, instance="gen-6-0", population=5), 0)


def test_rendering(env_id):
    text, image = (gym.make(env_id, render_mode=mode) for mode in ("ansi", "rgb_array"))
    best = episode(text, 0, 4)[-1][4]["best_cost"]
    assert f" {best:g}\n" in text.render()
    assert f"{text.unwrapped.operator_names[2]}      1 " in text.render()
    image.reset(seed=0)
    before = image.render()
    play(image, 4)
    assert (before.dtype, before.shape) == (np.uint8, image.render().shape)
    assert (before != image.render()).any()
