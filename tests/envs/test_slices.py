"""The step in one kernel, against the same step taken in parts by Python."""

import copy
import gc
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search import DOA, Fractional, Greedy, HardRows, Penalized, prune

N = 3
SMALL = {"instance": "gen-4-0", "population": 5, "iterations": 6}


class InParts(DOA):
    """A user's class, so Python calls the kernels one by one."""


def play(envs, steps=16, seed=0):
    actions = np.random.default_rng(seed).integers(envs.single_action_space.n, size=(steps, N))
    results = [envs.step(each) for each in actions]
    return [*results, envs.get_attr("best_solution"), envs.get_attr("last_solution"), envs.render()]


def started(**changes):
    envs = gym.make_vec("BDOARepairs-v0", N, **SMALL | {"render_mode": "ansi"} | changes)
    envs.reset(seed=0)
    return envs


def same(first, second):
    return data_equivalence(first, second, exact=True)


class Mine:
    def repair(self, instance, columns, rng):
        return HardRows().repair(instance, columns, rng)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"instance": "gen-mixed-small", "reward": "relative"},
        {"transfer": "S2", "rule": "STD", "reward": "absolute"},
        {"transfer": "V1", "rule": "COM", "prune": False},
        {"operators": ["hard-rows", Mine(), "regret"]},
        {"instance": bdoa.Instance.from_sets([{0, 1}, {1, 2}, {0, 2}], [0, 0, 1])},
        {"iterations": 1},
    ],
)
def test_every_result_equals_that_of_the_step_in_parts(changes):
    fused = started(metaheuristic=DOA(0.5, 0.7), threads=2, **changes)
    parts = started(metaheuristic=InParts(0.5, 0.7), vectorization_mode="sync", **changes)
    assert same(play(fused), play(parts))


@pytest.mark.parametrize("generator", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_the_kernels_draw_what_numpy_draws(generator):
    instance = bdoa.load("gen-4-0")
    env, twin = BDOAEnv(instance, population=5), np.random.Generator(generator(0))
    env.np_random = np.random.Generator(generator(0))
    env.reset()
    for member in range(5):
        vector = np.flatnonzero(twin.integers(2, size=instance.n_columns, dtype=np.bool_))
        cover = prune(instance, Greedy().repair(instance, vector, twin))
        assert np.flatnonzero(env.search.swarm.positions[member]).tolist() == cover.tolist()
    env.step(0)
    twin.bit_generator.random_raw(3)
    assert env.np_random.random() == twin.random()


def count_steps(monkeypatch):
    calls, step = [], BDOAEnv.step
    monkeypatch.setattr(BDOAEnv, "step", lambda *given: calls.append(1) or step(*given))
    return calls


def test_on_a_known_instance_python_takes_only_an_episodes_last_step(monkeypatch):
    envs = started(operators=["regret", "hybrid"], iterations=20)
    play(envs, 21)
    calls = count_steps(monkeypatch)
    play(envs, 2 * 21)
    assert len(calls) == 2 * N


@pytest.fixture
def monitored():
    pytest.importorskip("stable_baselines3")
    from bdoa.envs.sb3 import make_threaded_vec_env

    envs = make_threaded_vec_env("BDOA-v0", N, 0, 1, **SMALL)
    envs.reset()
    envs.step(np.zeros(N, int))
    return envs


def test_sb3s_monitor_costs_no_step_in_python(monitored, monkeypatch):
    calls = count_steps(monkeypatch)
    infos = [monitored.step(np.zeros(N, int))[3] for _ in range(5)][-1]
    assert len(calls) == N
    assert [info["episode"]["l"] for info in infos] == monitored.get_attr("total_steps") == [6] * N


def test_the_monitors_count_a_step_in_which_another_env_fails(monitored):
    with pytest.raises(ValueError, match="not 99"):
        monitored.step(np.array([0, 0, 99]))
    assert monitored.get_attr("total_steps") == [2, 2, 1]


def test_a_wrapper_that_is_put_under_the_monitor_counts_at_once(monitored):
    monitor = monitored.envs[1]
    monitor.env = gym.wrappers.TransformReward(monitor.env, lambda reward: -1.0)
    assert monitored.step(np.zeros(N, int))[1][1] == -1


@pytest.mark.parametrize(("kind", "method"), [(DOA, "move"), (Greedy, "repair")])
def test_a_patched_method_of_ours_is_called(kind, method, monkeypatch):
    calls, original = [], getattr(kind, method)
    monkeypatch.setattr(kind, method, lambda *given: calls.append(1) or original(*given))
    play(started(operators=["greedy"]), 3)
    assert len(calls) >= 3 * N


@pytest.mark.parametrize("kind", [Fractional, Penalized])
def test_repairs_with_ever_new_constants_leave_little_behind(kind):
    instance, rng = bdoa.load("gen-4-0"), np.random.default_rng(0)
    kind().repair(instance, [], rng)
    tracemalloc.start()
    kept = []
    for constant in np.linspace(0, 1, 300):
        kind(constant).repair(instance, [], rng)
        kept.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert kept[-1] < 2 * max(kept[:50])


def reset_one(envs):
    envs.envs[1].reset(seed=5, options={"instance": "gen-6-0"})


def step_one(envs):
    envs.envs[1].step(0)


def draw_from_one(envs):
    envs.envs[1].unwrapped.np_random.random()


def wrap_one(envs):
    envs.envs[1] = gym.wrappers.TransformReward(envs.envs[1], lambda reward: reward - 1)


def pay_one_otherwise(envs):
    envs.envs[1].unwrapped.reward_name = "absolute"


@pytest.mark.parametrize(
    "meddle", [reset_one, step_one, draw_from_one, wrap_one, pay_one_otherwise]
)
def test_what_is_done_to_one_env_from_outside_counts(meddle):
    results = []
    for envs in (started(iterations=40), started(iterations=40, vectorization_mode="sync")):
        play(envs)
        meddle(envs)
        results.append(play(envs))
    assert same(*results)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_holds_no_address_of_the_original(clone):
    envs = started(iterations=40)
    play(envs)
    twin = clone(envs)
    expected = play(envs, 30)
    del envs
    gc.collect()
    play(started())  # which takes over the scratch
    assert same(play(twin, 30), expected)


def test_a_subclass_may_change_its_rule_from_step_to_step():
    class Fickle(Penalized):
        rule = property(lambda self: Penalized(9 * action).rule)

    action = 0
    fickle = BDOAEnv(**SMALL, operators=[Fickle()])
    plain = BDOAEnv(**SMALL, operators=[Penalized(0), Penalized(9)])
    assert fickle.reset(seed=0)[1] == plain.reset(seed=0)[1]
    for action in (0, 1, 0, 1):
        assert fickle.step(0)[4] == plain.step(action)[4]


def test_a_metaheuristic_may_keep_an_earlier_best():
    class Keeper(DOA):
        def move(self, swarm, columns, rng):
            kept = swarm.notes.setdefault("kept", [])
            kept.append(copy.copy(swarm))
            return super().move(swarm, columns, rng)

    env = BDOAEnv(**SMALL, metaheuristic=Keeper())
    env.reset(seed=0)
    for _ in range(6):
        env.step(3)
    kept = env.search.swarm.notes["kept"]
    assert kept[0].best_cost > kept[-1].best_cost
    for swarm in kept:
        covers = np.flatnonzero(swarm.best), swarm.best_columns
        assert [*map(env.instance.verify, covers)] == [swarm.best_cost] * 2


class Reports(gym.Wrapper):
    def __init__(self, env, extra):
        super().__init__(env)
        self.extra = extra

    def step(self, action):
        observation, *rest, info = self.env.step(action)
        return observation.astype(np.float64), *rest, info | self.extra


@pytest.mark.parametrize("places", [[0], [1], [0, 1, 2]])
@pytest.mark.parametrize(
    "extra", [{"a": 1}, {"a": {"b": 1.5}}, {"a": np.arange(2)}, {"iteration": 0.5}]
)
def test_a_wrappers_info_is_batched_as_in_gymnasium(places, extra):
    results = []
    for envs in (started(), started(vectorization_mode="sync")):
        for place in places:
            envs.envs[place] = Reports(envs.envs[place], extra)
        results.append(play(envs, 8))
    assert same(*results)


def test_a_new_generator_reaches_the_kernels_steps():
    results = []
    for envs in (started(iterations=40), started(iterations=40, vectorization_mode="sync")):
        play(envs)
        envs.set_attr("np_random", [np.random.default_rng(seed) for seed in range(N)])
        results.append(play(envs))
    assert same(*results)


def test_an_instance_keeps_no_scratch_for_each_env_that_played_it():
    def kept(n_envs):
        instance = bdoa.load("gen-4-1")
        gc.collect()
        tracemalloc.start()
        envs = gym.make_vec("BDOARepairs-v0", n_envs, threads=1, **SMALL | {"instance": instance})
        envs.reset(seed=0)
        for action in range(6):
            envs.step([action] * n_envs)
        del envs
        gc.collect()
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size

    assert kept(1) > 0
    assert kept(30) < 2 * kept(1)


def test_an_env_with_more_repairs_than_are_cached_holds_its_own():
    operators = [Penalized(penalty / 10) for penalty in range(40)]
    settings = {"operators": operators, "iterations": 100}
    fused, parts = started(**settings), started(**settings, metaheuristic=InParts())
    assert same(play(fused, 99), play(parts, 99))
