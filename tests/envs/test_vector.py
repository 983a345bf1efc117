import copy
import gc
import multiprocessing
import pickle
import signal
import threading
import time

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from registered import IDS

import bdoa
from bdoa.envs import BDOAVectorEnv
from bdoa.envs.workers import Workers
from bdoa.search import Greedy

N = 5
SHORT = {"instance": ["gen-4-0", "gen-6-1"], "population": 5, "iterations": 4}


def make(**changes):
    return gym.make_vec("BDOA-v0", N, **{"threads": 2, **SHORT, **changes})


def play(envs, steps=12):
    """Return every result, with ended envs reset by hand where autoreset is disabled."""
    results = []
    for actions in np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, N)):
        results.append(envs.step(actions))
        ended = results[-1][2] | results[-1][3]
        if envs.metadata["autoreset_mode"] is AutoresetMode.DISABLED and ended.any():
            results.append(envs.reset(options={"reset_mask": ended}))
    return results


def same(first, second):
    return data_equivalence(first, second, exact=True)


def new_threads(before):
    return set(threading.enumerate()) - before


@pytest.mark.parametrize(
    ("env_id", "mode", "threads", "limit"),
    [
        (env_id, mode, *way)
        for env_id in IDS
        for turn, mode in enumerate(AutoresetMode)
        for place, way in enumerate([(1, None), (3, None), (2, 2)])
        if env_id == "BDOARepairs-v0" or place == turn
    ],
)
def test_every_result_equals_that_of_the_sync_env(env_id, mode, threads, limit):
    arguments = {**SHORT, "max_episode_steps": limit} | ({"budget": 4000} if "v1" in env_id else {})
    ours = gym.make_vec(env_id, N, threads=threads, autoreset_mode=mode, **arguments)
    sync = gym.make_vec(env_id, N, "sync", {"autoreset_mode": mode}, **arguments)
    assert type(ours) is BDOAVectorEnv
    assert same(ours.reset(seed=7), sync.reset(seed=7))
    assert same(play(ours, 1), play(sync, 1))
    late = np.arange(N) % 2 == 1  # these will end on other steps than the rest
    assert same(*(envs.reset(options={"reset_mask": late}) for envs in (ours, sync)))
    results = play(ours)
    assert same(results, play(sync))
    assert any(result[3 if limit else 2].any() for result in results if len(result) == 5)


def test_a_partial_reset_leaves_the_other_episodes_alone():
    ours, sync = make(), gym.make_vec("BDOA-v0", N, "sync", **SHORT)
    results = []
    for envs in (ours, sync):
        envs.reset(seed=[5, 4, 3, 2, 1])
        play(envs, 2)
        options = {"reset_mask": np.arange(N) % 2 == 1, "instance": "gen-4-2"}
        results.append([envs.reset(seed=9, options=options), *play(envs, 6)])
    assert same(*results)


def test_unseeded_envs_differ():
    envs = make()
    envs.reset()
    assert len(set(envs.np_random_seed)) == N


@pytest.mark.parametrize("options", [None, {"instance": "gen-4-3"}])
def test_instances_are_shared(options):
    envs = make(instance="gen-4-1")
    envs.reset(seed=0, options=options)
    assert len(set(map(id, envs.get_attr("instance")))) == 1


class Moody:
    """Has state, so sharing it between envs would change their episodes."""

    calls = 0

    def repair(self, instance, columns, rng):
        self.calls += 1
        return Greedy().repair(instance, columns if self.calls % 3 else [], rng)


def test_each_env_has_its_own_copy_of_an_operator():
    envs = make(operators=[Moody()])
    envs.reset(seed=0)
    observations = play(envs, 4)[-1][0]
    for index in range(N):
        single = gym.make("BDOA-v0", operators=[Moody()], **SHORT)
        single.reset(seed=index)
        assert same([single.step(0) for _ in range(4)][-1][0], observations[index])


@pytest.mark.parametrize("actions", [[0] * (N - 1), [0, 0, 0, 0, 4], [0, 0, 0, 0, -1], [0.5] * N])
def test_bad_actions_are_refused_before_any_env_steps(actions):
    envs = make()
    envs.reset(seed=0)
    with pytest.raises(ValueError, match=r"actions must be 5 of 0\.\.3"):
        envs.step(actions)
    assert envs.step([0] * N)[4]["iteration"].tolist() == [1] * N


@pytest.mark.parametrize("argument", ["threads", "num_envs", "population"])
def test_bad_arguments_are_named(argument):
    with pytest.raises(ValueError, match=argument):
        BDOAVectorEnv(**{argument: 0})


def test_bad_resets_are_named():
    envs = make(autoreset_mode="Disabled", iterations=1)
    with pytest.raises(ResetNeeded):
        envs.step([0] * N)
    with pytest.raises(ResetNeeded, match="first reset"):
        envs.reset(options={"reset_mask": np.arange(N) > 0})
    with pytest.raises(ValueError, match="reset_mask"):
        envs.reset(options={"reset_mask": [0, 1]})
    with pytest.raises(ValueError, match="2 seeds for 5 envs"):
        envs.reset(seed=[0, 1])
    with pytest.raises(bdoa.InstanceError, match="not a cover"):
        envs.reset(options={"initial": [0]})
    envs.reset()
    envs.step([0] * N)
    with pytest.raises(ResetNeeded, match="env 0 has ended"):
        envs.step([0] * N)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_continues_the_episodes(clone):
    envs = make()
    envs.reset(seed=0)
    play(envs, 2)
    twin = clone(envs)
    expected = play(envs)
    envs.close()
    assert same(play(twin), expected)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_continues_the_episodes():
    envs = make()
    envs.reset(seed=0)
    play(envs, 2)
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    child = context.Process(target=lambda: results.put((play(envs), envs.close())), daemon=True)
    child.start()
    assert same(results.get(timeout=60)[0], play(envs))
    child.join()


@pytest.mark.parametrize(("threads", "helpers"), [(1, 0), (3, 2), (99, N - 1)])
def test_close_ends_the_threads(threads, helpers):
    before = set(threading.enumerate())
    envs = make(threads=threads)
    envs.reset(seed=0)
    assert min(1, helpers) <= len(new_threads(before)) <= helpers
    envs.close()
    envs.close()
    assert not new_threads(before)


def test_a_forgotten_env_ends_its_threads():
    before = set(threading.enumerate())
    envs = make()
    envs.reset(seed=0)
    (helper,) = new_threads(before)
    del envs
    for _ in range(100):
        gc.collect()
        helper.join(0.1)
        if not helper.is_alive():
            break
    assert not helper.is_alive()


def test_an_error_on_another_thread_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=60)

    def job(index):
        meeting.wait()
        if threading.current_thread() is not threading.main_thread():
            raise KeyError(index)

    workers = Workers(2, threads=2)
    with pytest.raises(KeyError):
        workers.map(job)
    assert workers.map(str) == ["0", "1"]


def test_a_free_thread_takes_over_jobs():
    rest_done = threading.Barrier(2, timeout=60)

    def job(index):
        if index < 2:  # both are in the caller's chunk
            rest_done.wait()
        return index

    assert Workers(4, threads=2).map(job) == [0, 1, 2, 3]


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_no_job_starts_while_an_interrupted_one_is_running():
    meeting, log = threading.Barrier(2, timeout=60), []

    def job(index):
        meeting.wait()
        if index == 1:
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            time.sleep(0.2)
            log.append("slow")

    workers = Workers(2, threads=2)
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            workers.map(job)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    workers.map(log.append)
    assert log[0] == "slow"
