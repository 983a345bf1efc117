"""How well work units track CPU time across the operators of each id."""

from collections.abc import Callable, Iterator
from itertools import product
from time import process_time
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.arrays import Floats
from bdoa.envs.plain import spec_of
from bdoa.experiments.bench import Row
from bdoa.ids import RECORDS

_FAMILIES = ("4", "a", "d", "nrf", "nrg", "nrh", "unicost", "hyper", "crew50k", "crew300k")
_MOST_TURNS = 30
_MOST_SECONDS = 10.0


def run() -> Iterator[Row]:
    """Give the least and most µs a unit among the operators, and the median time of a step."""
    for env_id, family in product(RECORDS, _FAMILIES):
        env = gym.make(spec_of(env_id), instance=f"gen-{family}-0").unwrapped
        env.reset(seed=0)
        turn(env)  # loads the kernels
        turns: list[Floats] = []
        started = process_time()
        while len(turns) < _MOST_TURNS and (not turns or process_time() < started + _MOST_SECONDS):
            turns.append(turn(env))
        seconds, work = np.transpose(turns, (2, 0, 1))
        charged = work.sum(axis=0) > 0
        rates = 1e6 * seconds.sum(axis=0)[charged] / work.sum(axis=0)[charged]
        yield {
            "env": env_id,
            "instance": f"gen-{family}-0",
            "least µs/unit": float(rates.min()) if charged.any() else None,
            "most µs/unit": float(rates.max()) if charged.any() else None,
            "spread": float(rates.max() / rates.min()) if charged.any() else None,
            "median step ms": 1e3 * float(np.median(seconds)),
            "mean step ms": 1e3 * float(seconds.mean()),
        }


def turn(env: gym.Env[Any, Any], clock: Callable[[], float] = process_time) -> Floats:
    """Return the seconds and the work of one step of each operator. Resets are not timed."""
    measured = []
    for action in range(len(env.get_wrapper_attr("operator_names"))):
        started = clock()
        *_, finished, _, info = env.step(action)
        measured.append((clock() - started, info["step_work"]))
        if finished:
            env.reset()
    return np.array(measured)
