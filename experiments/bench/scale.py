"""Crew scheduling with up to a million columns. Each figure comes from a fresh process."""

from collections.abc import Iterator
from time import perf_counter

import bdoa
from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import in_fresh_process, peak_megabytes
from bdoa.problem import load

_INSTANCES = ("gen-crew100k-0", "gen-crew300k-0", "gen-crew1m-0")
_SECONDS = 20.0


def run() -> Iterator[Row]:
    """CFT may overrun its time limit; we get the limit itself, or CFT's time if less."""
    for name in _INSTANCES:
        cost, seconds = in_fresh_process(_cft, name)
        yield {
            "instance": name,
            "CFT": cost,
            "CFT seconds": seconds,
            **in_fresh_process(_plus, name, min(seconds, _SECONDS)),
            **in_fresh_process(_paper, name),
        }


def _cft(name: str) -> tuple[float, float]:
    from bdoa.baselines import cft

    answer = cft(load(name), time_limit=_SECONDS)
    return answer.cost, answer.seconds


def _plus(name: str, limit: float) -> Row:
    first = bdoa.solve(load(name), time_limit=0)
    result = bdoa.solve(load(name), time_limit=limit)
    return {
        "ours": result.cost,
        "seconds": result.seconds,
        "lower bound": result.lower_bound,
        "first cover seconds": first.seconds,
        "peak MB": peak_megabytes(),
    }


def _paper(name: str) -> Row:
    from bdoa.envs import BDOAEnv

    env = BDOAEnv(name)
    env.reset(seed=0)
    started = perf_counter()
    for action in range(len(env.operator_names)):
        env.step(action)
    seconds = (perf_counter() - started) / len(env.operator_names)
    env.instance.verify(env.best_solution)
    return {"BDOA-v0 step seconds": seconds, "BDOA-v0 peak MB": peak_megabytes()}
