import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

pytest.importorskip("stable_baselines3")

from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import bdoa
from bdoa.agents import make_agent
from bdoa.agents.training import TrainingConfig, train
from bdoa.envs.sb3 import make_threaded_vec_env

SMALL = {"instance": "gen-4", "population": 5, "iterations": 3}


def play(threads, actions, steps=7):
    envs = make_threaded_vec_env("BDOA-v0", 6, 0, threads, paired=3, **SMALL)
    starts, rewards, drops = [(envs.reset(), envs.get_attr("instance"))], [], []
    for _ in range(steps):
        observations, paid, dones, infos = envs.step(np.array(actions))
        rewards.append(paid)
        drops.append([info["improvement"] for info in infos])
        if dones.all():
            starts.append((observations, envs.get_attr("instance")))
    envs.close()
    return starts, np.array(rewards), np.array(drops)


def test_a_group_shares_each_start_and_no_other_does():
    starts, *_ = play(1, [0, 2, 3, 0, 2, 3])
    assert len(starts) == 3
    for observations, instances in starts:
        for first in (0, 3):
            assert all(each is instances[first] for each in instances[first : first + 3])
            assert (observations[first : first + 3] == observations[first]).all()
    assert len({each.name for _, instances in starts for each in instances}) == 6


def test_each_is_paid_its_reward_less_the_mean_of_the_others():
    _, rewards, drops = play(1, [0, 2, 3, 1, 1, 1])
    assert rewards[:, 0] == pytest.approx(drops[:, 0] - (drops[:, 1] + drops[:, 2]) / 2)
    assert rewards[:, 2] == pytest.approx(drops[:, 2] - (drops[:, 0] + drops[:, 1]) / 2)
    assert rewards[:, :3].any()
    assert drops[:, 3:].any()
    assert not rewards[:, 3:].any()  # equal actions have equal luck


def test_threads_change_nothing():
    assert np.array_equal(*(play(threads, [0, 2, 3, 3, 1, 2])[1] for threads in (1, 2)))


@pytest.mark.parametrize(
    ("env_id", "options", "message"),
    [
        ("BDOA-v0", {"paired": 3}, "multiple of paired"),
        ("BDOA-v0", {"paired": 0}, "paired must be"),
        ("BDOAPlus-v1", {"paired": 2}, "episodes of one length"),
        ("BDOA-v0", {"paired": 2, "time_limit": 1}, "episodes of one length"),
        (lambda: gym.make("CartPole-v1"), {"paired": 2}, "episodes of one length"),
    ],
)
def test_what_cannot_be_paired_is_refused(env_id, options, message):
    with pytest.raises(ValueError, match=message):
        make_threaded_vec_env(env_id, 4, **options)


def test_a_paired_training_records_it_and_logs_the_plain_returns(tmp_path):
    settings = {
        "out": tmp_path / "run",
        "algorithm": "a2c",
        "env_id": "BDOA-v0",
        "n_envs": 4,
        "steps": 64,
        "env_kwargs": {"population": 5, "iterations": 4},
        "tensorboard": False,
    }
    run = train(TrainingConfig(**settings, paired=2), progress=False)
    assert "--paired 2" in TrainingConfig.read(run).command()
    returns = np.loadtxt(run / "episodes.csv", delimiter=",", skiprows=1)[:, 1]
    assert returns.min() > 0
    with pytest.raises(ValueError, match="trained with paired 2, not 1"):
        train(TrainingConfig(**settings), resume=True)


def test_a_curriculum_plays_its_entries_in_turn():
    envs = make_threaded_vec_env("BDOA-v0", 4, 0, paired=2, population=5, iterations=1)
    envs.reset()
    envs.env_method("set_instances", ["gen-4", "gen-6"])
    for family in "4646":
        envs.step(np.zeros(4, int))
        assert [each.name[:5] for each in envs.get_attr("instance")] == [f"gen-{family}"] * 4


def test_a_group_plays_what_one_member_is_given_and_warns_of_two_lists():
    envs = make_threaded_vec_env("BDOA-v0", 4, 0, paired=2, population=5)
    envs.reset()
    envs.env_method("set_instances", "gen-6-1", indices=1)
    envs.reset()
    assert [each.name for each in envs.get_attr("instance")] == ["gen-6-1"] * 2 + ["gen-4-0"] * 2
    for index in (2, 3):
        envs.env_method("set_instances", f"gen-4-{index}", indices=index)
    with pytest.warns(UserWarning, match="envs 2 to 3 .* all play those of env 2"):
        envs.reset()
    assert envs.get_attr("instance")[3].name == "gen-4-2"


class Curriculum(gym.Wrapper):
    level = -1

    def reset(self, **arguments):
        self.level += 1
        if self.level % 2 == 0:
            self.unwrapped.set_instances([f"gen-4-{self.level}", f"gen-4-{self.level + 1}"])
        return self.env.reset(**arguments)


def test_a_wrappers_curriculum_counts_from_the_same_reset():
    arguments = {"wrapper_class": Curriculum, "population": 5, "iterations": 1}
    envs = make_threaded_vec_env("BDOA-v0", 2, 0, paired=2, **arguments)
    envs.reset()
    for level in range(5):
        assert [each.name for each in envs.get_attr("instance")] == [f"gen-4-{level}"] * 2
        envs.step(np.zeros(2, int))


def test_an_env_that_is_put_in_later_joins_its_group():
    envs = make_threaded_vec_env("BDOA-v0", 2, 0, paired=2, **SMALL)
    envs.envs[1] = gym.make("BDOA-v0", **SMALL)
    envs.reset()
    assert not envs.step(np.zeros(2, int))[1].any()


class EndsAtActionOne(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, action == 1, info


def test_a_wrapper_may_end_a_whole_group_but_not_a_part():
    envs = make_threaded_vec_env("BDOA-v0", 4, 0, paired=2, wrapper_class=EndsAtActionOne, **SMALL)
    envs.reset()
    before = envs.get_attr("instance")
    assert envs.step(np.array([1, 1, 0, 2]))[2].tolist() == [True, True, False, False]
    after = envs.get_attr("instance")
    assert before[0] is not after[0] is after[1]
    assert before[2] is after[2] is after[3]
    with pytest.raises(ValueError, match="episodes of one length, but of envs 2 to 3, env 3 ended"):
        envs.step(np.array([0, 0, 0, 1]))
    envs.reset()
    assert not envs.step(np.zeros(4, int))[2].any()


class DropsTheSeed(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(options=options)


@pytest.mark.parametrize("cause", ["options", "reset", "wrapper"])
def test_starts_that_differ_are_refused_before_a_step(cause):
    wrapper = DropsTheSeed if cause == "wrapper" else None
    envs = make_threaded_vec_env("BDOA-v0", 2, 0, paired=2, wrapper_class=wrapper, **SMALL)
    for place, env in enumerate(envs.envs):
        env.unwrapped.np_random = np.random.default_rng(place)
    envs.set_options([{}, {"instance": "gen-4-1"} if cause == "options" else {}])
    envs.reset()
    if cause == "reset":
        envs.env_method("reset", indices=1)
    with pytest.raises(ValueError, match="envs 0 to 1 are paired, but did not start alike"):
        envs.step(np.zeros(2, int))
    assert envs.env_method("get_total_steps") == [0, 0]


def test_vec_monitor_is_told_where_the_plain_return_is():
    envs = VecNormalize(make_threaded_vec_env("BDOA-v0", 2, 0, paired=2, **SMALL))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        returns, _ = evaluate_policy(make_agent("uniform", envs.venv, seed=0), envs.venv, 2)
        assert not said
        VecMonitor(envs)
    assert returns > 0
    assert ["info['episode']" in str(each.message) for each in said].count(True) == 1


class Starts(gym.Wrapper):
    """Resets an unpaired env with the seed that its paired twin got, and with its own instances."""

    def reset(self, *, seed=None, options=None):
        self.env.unwrapped.np_random = np.random.default_rng(self.twin.unwrapped.np_random_seed)
        if seed is not None:
            self.env.unwrapped.playlist.played = 0
        return self.env.reset(options=options)


INSTANCES = [bdoa.load(f"gen-4-{seed}") for seed in range(3)]
CALLS = st.one_of(
    st.tuples(st.just("step"), st.lists(st.integers(0, 7), min_size=4, max_size=4)),
    st.tuples(st.just("step"), st.lists(st.integers(0, 1), min_size=4, max_size=4)),
    st.tuples(st.just("seed"), st.integers(0, 9)),
    st.tuples(st.just("set_options"), st.sampled_from(INSTANCES)),
    st.tuples(st.just("set_instances"), st.permutations(INSTANCES)),
    st.tuples(st.just("set_attr"), st.integers()),
    st.tuples(st.just("reset"), st.none()),
    st.tuples(st.sampled_from(["deepcopy", "pickle"]), st.none()),
)


def call(envs, name, argument):
    """Return the envs to go on with, and the call's answer."""
    if name in ("deepcopy", "pickle"):
        return copy.deepcopy(envs) if name == "deepcopy" else pickle.loads(pickle.dumps(envs)), None
    answer = {
        "step": lambda: envs.step(np.array(argument)),
        "reset": envs.reset,
        "seed": lambda: envs.seed(argument),
        "set_options": lambda: envs.set_options({"instance": argument}),
        "set_instances": lambda: envs.env_method(name, argument),
        "set_attr": lambda: envs.set_attr("mark", argument, [1, 2]),
    }[name]()
    if name == "step":
        for info in answer[3]:
            info.get("episode", {}).pop("t", None)  # the wall clock
    return envs, answer


def state_of(envs):
    names = [each.name for each in envs.get_attr("instance")]
    attributes = [envs.get_attr(name) for name in ("best_solution", "last_solution")]
    asked = [envs.has_attr("mark"), envs.env_is_wrapped(Monitor), envs.env_method("render")]
    return [names, *attributes, *asked, envs.env_method("get_episode_rewards"), envs.reset_infos]


@settings(max_examples=15)
@given(st.lists(CALLS, min_size=20, max_size=30), st.sampled_from([1, 2]))
def test_but_for_the_rewards_paired_envs_do_what_sb3s_own_do(calls, threads):
    arguments = {"instance": INSTANCES[0], "population": 5, "iterations": 3, "render_mode": "ansi"}
    paired = make_threaded_vec_env("BDOARepairs-v0", 4, 0, threads, paired=2, **arguments)
    plain = make_vec_env("BDOARepairs-v0", 4, 0, wrapper_class=Starts, env_kwargs=arguments)
    for name, argument in [("set_instances", INSTANCES), ("reset", None), *calls]:
        paired, answer = call(paired, name, argument)
        for env, twin in zip(plain.envs, paired.envs, strict=True):
            env.twin = twin
        if name not in ("deepcopy", "pickle"):
            _, expected = call(plain, name, argument)
            if name == "step":
                observations, rewards, *rest = expected
                assert answer[1] == pytest.approx(rewards - rewards[[1, 0, 3, 2]], abs=1e-5)
                expected = (observations, answer[1], *rest)
            assert data_equivalence(answer, expected, exact=True)
        if name == "set_instances":  # the first one comes before any episode
            continue
        assert data_equivalence(state_of(paired), state_of(plain), exact=True)
        assert len(set(paired.get_attr("np_random_seed"))) == 2
    paired.close()


@pytest.mark.parametrize("is_under_way", [False, True])
def test_a_seed_from_outside_fixes_the_later_starts(is_under_way):
    def names(seed):
        envs = make_threaded_vec_env("BDOA-v0", 2, threads=1, paired=2, **SMALL)
        if is_under_way:
            envs.reset()
        envs.env_method("reset", seed=seed)
        steps = (envs.step(np.zeros(2, int)) for _ in range(7))
        return [envs.get_attr("instance")[0].name for _ in steps]

    assert names(7) == names(7) != names(8)
    assert len(set(names(7))) == 3
