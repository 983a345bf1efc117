"""How well work units track CPU time across the operators of `BDOAPlus-v0`."""

from collections.abc import Iterator
from time import process_time

import numpy as np

from bdoa.envs import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.experiments.bench import Row
from bdoa.problem import load

_FAMILIES = ("4", "a", "d", "nrf", "nrg", "nrh", "unicost", "hyper", "crew50k", "crew300k")
_STEPS_EACH = 30


def run() -> Iterator[Row]:
    """Give the least and most µs a unit among the operators, and the median time of a step."""
    for family in _FAMILIES:
        instance = load(f"gen-{family}-0")
        warm_up("plus", instance)
        env = BDOAEnv(instance, variant="plus", iterations=10**6)
        env.reset(seed=0)
        seconds, work = np.zeros((2, _STEPS_EACH, len(env.operator_names)))
        for turn, action in np.ndindex(seconds.shape):
            started = process_time()
            work[turn, action] = env.step(action)[4]["step_work"]
            seconds[turn, action] = process_time() - started
        rates = 1e6 * seconds.sum(axis=0) / work.sum(axis=0)
        yield {
            "instance": instance.name,
            "least µs/unit": float(rates.min()),
            "most µs/unit": float(rates.max()),
            "spread": float(rates.max() / rates.min()),
            "median step ms": 1e3 * float(np.median(seconds)),
            "mean step ms": 1e3 * float(seconds.mean()),
        }
