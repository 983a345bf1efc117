"""An agent's own time for one choice among eight repairs, between the steps of real episodes."""

from collections.abc import Callable, Iterator
from statistics import fmean, median
from time import perf_counter
from typing import Any

import gymnasium as gym

from bdoa.agents import make_agent
from benchmarks import Row

_AGENTS = ("uniform", "pretrained", "forecast")
_BUDGETS: dict[str, Any] = {"60 iterations": {}, "0.02 s": {"time_limit": 0.02}}
_EPISODES = 41


def run() -> Iterator[Row]:
    for budget, options in _BUDGETS.items():
        env: Any = gym.make("BDOARepairs-v0", instance="gen-mixed-small", **options)
        for spec in _AGENTS:
            agent = make_agent(spec, env, seed=0)
            times = {
                f"{choose.__name__} µs": 1e6
                * median(_mean_time(env, choose, seed) for seed in range(_EPISODES))
                for choose in (agent.select, agent.predict)
            }
            yield {"agent": spec, "budget": budget, **times}


def _mean_time(env: gym.Env[Any, Any], choose: Callable[[Any], Any], seed: int) -> float:
    (observation, _), ended, times = env.reset(seed=seed), False, []
    while not ended:
        started = perf_counter()
        answer = choose(observation)
        times.append(perf_counter() - started)
        observation, _, ended, _, _ = env.step(answer[0] if isinstance(answer, tuple) else answer)
    return fmean(times)
