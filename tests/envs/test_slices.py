"""The step in one kernel, against the same step taken in parts by Python."""

import copy
import gc
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search import DOA, Greedy, HardRows, Penalized, prune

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


def test_sb3s_monitor_costs_no_step_in_python(monkeypatch):
    pytest.importorskip("stable_baselines3")
    from bdoa.envs.sb3 import make_threaded_vec_env

    envs, calls = make_threaded_vec_env("BDOA-v0", N, 0, **SMALL), count_steps(monkeypatch)
    envs.reset()
    for _ in range(6):
        infos = envs.step(np.zeros(N, int))[3]
    assert len(calls) == 2 * N  # the first use of the repair, and the end
    assert [info["episode"]["l"] for info in infos] == envs.get_attr("total_steps") == [6] * N


def reset_one(envs):
    envs.envs[1].reset(seed=5, options={"instance": "gen-6-0"})


def step_one(envs):
    envs.envs[1].step(0)


def draw_from_one(envs):
    envs.envs[1].unwrapped.np_random.random()


def wrap_one(envs):
    envs.envs[1] = gym.wrappers.TransformReward(envs.envs[1], lambda reward: reward - 1)


@pytest.mark.parametrize("meddle", [reset_one, step_one, draw_from_one, wrap_one])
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
        rules = iter([Penalized(0).rule, Penalized(9).rule] * 2)
        rule = property(lambda self: next(self.rules))

    fickle = BDOAEnv(**SMALL, operators=[Fickle()])
    plain = BDOAEnv(**SMALL, operators=[Penalized(0), Penalized(9)])
    assert fickle.reset(seed=0)[1] == plain.reset(seed=0)[1]
    assert [fickle.step(0)[4] for _ in range(4)] == [plain.step(step % 2)[4] for step in range(4)]


def test_a_metaheuristic_may_keep_an_earlier_best():
    class Keeper(DOA):
        def move(self, swarm, columns, rng):
            kept = swarm.notes.setdefault("kept", [])
            kept.append((swarm.best, swarm.best_columns, swarm.best_cost))
            return super().move(swarm, columns, rng)

    env = BDOAEnv(**SMALL, metaheuristic=Keeper())
    env.reset(seed=0)
    for _ in range(6):
        env.step(3)
    kept = env.search.swarm.notes["kept"]
    assert kept[0][2] > kept[-1][2]
    for bits, columns, cost in kept:
        assert env.instance.verify(np.flatnonzero(bits)) == env.instance.verify(columns) == cost
