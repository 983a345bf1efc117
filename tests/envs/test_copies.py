"""An env goes on alike, however it travels, and is not changed by what is merely set on it."""

import copy
import io
import pickle

import cloudpickle
import gymnasium as gym
import joblib
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from registered import IDS

import bdoa
from bdoa.agents import make_agent
from bdoa.envs import OperatorRecords
from bdoa.search import DOA, HardRows
from bdoa.search.kernels import clock

SMALL = {"instance": "gen-correlated-small-0", "population": 5, "iterations": 20}


def make(env_id="BDOARepairs-v0", **changes):
    return gym.make(env_id, **SMALL | ({"budget": 40_000} if "Plus" in env_id else {}) | changes)


def by_joblib(value):
    """It gives each reference to an array a copy of its own."""
    joblib.dump(value, file := io.BytesIO())
    return joblib.load(io.BytesIO(file.getvalue()))


def by_frozen_buffers(value):
    """As Ray passes objects. A first copy runs, so that any write to the buffers shows."""
    buffers = []
    data = cloudpickle.dumps(value, 5, buffer_callback=buffers.append)
    frozen = [bytes(buffer) for buffer in buffers]
    if isinstance(value, gym.Env) and value.unwrapped.episode_parts:
        play(pickle.loads(data, buffers=frozen), 5)
    return pickle.loads(data, buffers=frozen)


WAYS = pytest.mark.parametrize("travel", [by_joblib, by_frozen_buffers, copy.deepcopy])


def play(env, steps=9):
    results = [env.step(step % env.action_space.n) for step in range(steps)]
    own = env.unwrapped
    assert own.instance.verify(own.best_solution) == pytest.approx(results[-1][4]["best_cost"])
    return results, own.best_solution


def same(first, second):
    return data_equivalence(first, second, exact=True)


class OwnMove(DOA):
    pass


@WAYS
@pytest.mark.parametrize(
    "maker",
    [
        *(lambda env_id=env_id: make(env_id) for env_id in IDS),
        lambda: OperatorRecords(make(metaheuristic=OwnMove())),
    ],
)
@pytest.mark.parametrize("steps", [None, 1, 9])
def test_a_copy_goes_on_alike(travel, maker, steps):
    env = maker()
    if steps:
        env.reset(seed=0)
        play(env, steps)
    twin = travel(env)
    assert not steps or same(play(twin), play(env))
    assert same(*([each.reset(seed=None if steps else 1), play(each)] for each in (twin, env)))


@WAYS
@pytest.mark.parametrize("kind", ["gymnasium", "sb3"])
def test_so_does_a_vector_env(travel, kind):
    if kind == "sb3":
        make_envs = pytest.importorskip("bdoa.envs.sb3").make_threaded_vec_env
        envs = make_envs("BDOARepairs-v0", 2, 0, paired=2, **SMALL | {"iterations": 5})
    else:
        envs = gym.make_vec("BDOARepairs-v0", 2, **SMALL | {"iterations": 5})
    envs.reset()
    for _ in range(2):
        envs.step(np.array([5, 6]))
    both = travel(envs), envs
    assert same(*([each.step(np.array([5, 6]))[:2] for _ in range(9)] for each in both))
    assert same(*(each.reset()[0] for each in (travel(envs), envs)))


def test_joblibs_workers_get_their_arrays_as_read_only_maps():
    env = make()
    env.reset(seed=0)
    (played,) = joblib.Parallel(2, max_nbytes=0)(
        [joblib.delayed(lambda env: [env.step(action) for action in range(8)])(env)]
    )
    assert same(played, play(env, 8)[0])


@WAYS
@pytest.mark.parametrize("spec", ["forecast", "linucb"])
def test_an_agent_travels_with_its_env(travel, spec):
    def actions(env, agent, observation):
        for _ in range(8):
            observation = env.step(action := agent.predict(observation)[0])[0]
            yield int(action), observation

    env = make()
    agent = make_agent(spec, env, 0)
    *_, (_, observation) = actions(env, agent, env.reset(seed=0)[0])
    state = env, agent, observation
    assert same([*actions(*travel(state))], [*actions(*state)])


def test_a_users_repair_stays_the_one_that_a_wrapper_holds():
    class Counting:
        calls = 0

        def repair(self, *arguments):
            self.calls += 1
            return HardRows().repair(*arguments)

    env = gym.Wrapper(make(operators=[Counting()]))
    (env.repair,) = env.unwrapped.settings.operators
    env.reset(seed=0)
    twin = by_frozen_buffers(env)
    twin.step(0)
    assert twin.repair.calls > env.repair.calls == 0


def test_a_read_only_memory_is_not_written_to():
    instance, rng, memory = bdoa.load("gen-4-0"), np.random.default_rng(0), {}
    HardRows().repair(instance, [], rng, memory)
    ((key, hardness),) = memory.items()
    memory[key] = np.frombuffer(frozen := hardness.tobytes())
    HardRows().repair(instance, [], rng, memory)
    assert frozen == hardness.tobytes() != memory[key].tobytes()


def test_a_copy_takes_up_the_clock_where_it_stood(monkeypatch):
    monkeypatch.setattr(clock, "perf_counter", lambda: now)
    now = 100
    running = clock.Clock(10)
    now = 103
    data = pickle.dumps(running)
    now = 7  # on another machine
    assert pickle.loads(data).share_spent() == 0.3


@pytest.mark.parametrize("env_id", IDS)
def test_a_new_generator_decides_the_rest_of_an_episode(env_id):
    def rollout(seed):
        twin = copy.deepcopy(env)
        twin.np_random = np.random.default_rng(seed)
        return play(twin)

    env = make(env_id)
    env.reset(seed=0)
    play(env, 4)
    assert same(rollout(1), rollout(1))
    assert not same(rollout(1), rollout(2))
    fresh = make(env_id)
    env.np_random, fresh.np_random = (np.random.default_rng(1) for _ in range(2))
    assert same(env.reset(), fresh.reset())


@pytest.mark.parametrize("name", ["iterations", "reward", "operators", "instance", "time_limit"])
def test_an_argument_cannot_be_set_later(name):
    modes = ("vector_entry_point", "sync")
    setters = [gym.make_vec("BDOARepairs-v0", 2, mode).set_attr for mode in modes]
    for setter in (*setters, make().set_wrapper_attr, make().unwrapped.__setattr__):
        with pytest.raises(ValueError, match=f"{name} is fixed when the env is made"):
            setter(name, 5)
