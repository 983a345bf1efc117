"""Ctrl-C may come between any two lines. The envs then go on, or ask for a reset."""

import sys
from itertools import count

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

SMALL = {"instance": "gen-4-0", "population": 5, "iterations": 4}


def interrupted(call, at):
    """Raise KeyboardInterrupt before line number `at` of those in bdoa that a call runs."""
    lines = count()

    def trace(frame, event, _):
        if event == "line" and next(lines) == at:
            raise KeyboardInterrupt
        is_ours = frame.f_globals.get("__name__", "").startswith("bdoa.")
        return trace if is_ours and frame.f_code.co_name != "__del__" else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_vector_env_is_sound_wherever_its_step_is_cut():
    envs, rng = gym.make_vec("BDOARepairs-v0", 4, threads=2, **SMALL), np.random.default_rng(0)
    envs.reset(seed=0)
    outcomes = []

    def step():
        return envs.step(rng.integers(8, size=4))

    for at in [*range(150), *range(150, 900, 3)] * 2:
        was_cut = interrupted(step, at)
        try:
            info, outcome = step()[4], "went on"
        except ResetNeeded:
            info, outcome = envs.reset()[1], "was reset"
        outcomes += [outcome] * was_cut
        costs = [env.instance.verify(env.best_solution) for env in envs.envs]
        assert costs == info["best_cost"].tolist()
    assert set(outcomes) == {"went on", "was reset"}


@pytest.mark.parametrize("env_id", ["BDOA-v0", "BDOAPlus-v1"])
def test_an_env_whose_step_was_cut_asks_for_a_reset(env_id):
    env = gym.make(env_id, **SMALL | {"instance": "gen-correlated-small-0"}).unwrapped
    expected = env.reset(seed=0)[1], env.step(0)[4]
    assert interrupted(lambda: env.step(1), 20)
    with pytest.raises(ResetNeeded, match="cut the last step short"):
        env.step(0)
    assert (env.reset(seed=0)[1], env.step(0)[4]) == expected


def test_paired_envs_that_may_be_out_of_step_ask_for_one_too():
    make_envs = pytest.importorskip("bdoa.envs.sb3").make_threaded_vec_env
    envs, actions = make_envs("BDOA-v0", 2, 0, 1, paired=2, **SMALL), np.zeros(2, int)
    envs.reset()
    envs.step(actions)
    assert interrupted(lambda: envs.step(actions), 60)
    with pytest.raises(ResetNeeded, match="only some of the paired envs"):
        envs.step(actions)
    envs.reset()
    assert envs.step(actions)[3][0]["iteration"] == 1
