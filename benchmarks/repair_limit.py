"""The limit that the repair kernels set on a vector env of `BDOARepairs-v0`.

This reaches into the search, which the rest of the benchmark `vector` does not.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from time import perf_counter
from typing import Any, cast

import numpy as np

from bdoa.envs import BDOAEnv
from bdoa.envs.workers import Workers
from bdoa.search.swarm.population import Covers


def repairs_timer(instance: str, n_envs: int) -> Callable[[int], float]:
    """Time the repair kernels alone, on all cores. Each gets many steps' candidates at once."""
    envs = [BDOAEnv(instance, variant="repairs") for _ in range(n_envs)]
    workers, rng, seeds = Workers(n_envs), np.random.default_rng(0), count()

    def timer(steps: int) -> float:
        calls = [_repair_calls(env, next(seeds), steps, rng) for env in envs]
        started = perf_counter()
        workers.map(lambda index: [call() for call in calls[index]])
        return steps * n_envs / (perf_counter() - started)

    return timer


def _repair_calls(
    env: BDOAEnv, seed: int, steps: int, rng: np.random.Generator
) -> list[Callable[[], object]]:
    """Play an episode. Return calls that repeat its repairs, one for each rule."""
    env.reset(seed=seed)
    bdoa, operators = cast(Any, env.search).bdoa, env.settings.operators
    by_rule: dict[Any, list[Any]] = {}
    for action in rng.integers(len(operators), size=steps):
        candidates = bdoa.move()
        rule = cast(Any, operators[action]).rule
        by_rule.setdefault(rule, []).extend(map(candidates.member, range(len(candidates.sizes))))
        env.step(action)
    repair = partial(bdoa.repairer.run, prune=True, rng=env.np_random)
    return [partial(repair, rule, Covers.of(each)) for rule, each in by_rule.items()]
