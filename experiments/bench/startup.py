"""How long `bdoa --help` and a first `bdoa solve` take, an env's memory, and a reset's cost."""

import statistics
import tempfile
from collections.abc import Iterator
from time import perf_counter

import gymnasium as gym

from bdoa.envs.warmup import warm_up
from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import (
    command_seconds,
    in_fresh_process,
    peak_megabytes,
    public_or_generated,
)
from bdoa.problem import load

# Two small instances, of which HiGHS proves the first; and two others, likewise an easy and a hard.
_FIRST_SOLVES = ("stn9", "gen-hitting-small-0", "gen-4-0", "gen-shifts-small-0")


def run() -> Iterator[Row]:
    helps = [command_seconds("--help") for _ in range(5)]
    yield {"what": "bdoa --help, seconds", "value": statistics.median(helps)}
    for name in _FIRST_SOLVES:
        with tempfile.TemporaryDirectory() as empty:
            seconds = command_seconds("solve", name, NUMBA_CACHE_DIR=empty)
        yield {"what": f"bdoa solve {name} with an empty cache, seconds", "value": seconds}
    name = public_or_generated("scpnrh1", "gen-nrh-0")
    in_fresh_process(_episode_memory, name, 4)  # fills the cache: compiling takes more memory
    peak = in_fresh_process(_episode_memory, name, 600)
    yield {"what": f"an episode on {name}, peak MB", "value": peak}
    yield {"what": "the reset's share of a default episode of BDOAPlus-v1", "value": _reset_share()}


def _reset_share(episodes: int = 100) -> float:
    env = gym.make("BDOAPlus-v1")
    warm_up(env, load("gen-4-0"))
    env.reset(seed=0)
    env.action_space.seed(0)
    resetting, first = 0.0, perf_counter()
    for _ in range(episodes):
        started = perf_counter()
        env.reset()
        resetting += perf_counter() - started
        while not env.step(env.action_space.sample())[2]:
            pass
    return resetting / (perf_counter() - first)


def _episode_memory(name: str, steps: int) -> float:
    env = gym.make("BDOA-v0", instance=name)
    env.reset(seed=0)
    for step in range(steps):
        env.step(step % len(env.get_wrapper_attr("operator_names")))
    return peak_megabytes()
