"""The env steps a second of one env, of Gymnasium's vector envs and of ours, with resets."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from statistics import median
from time import perf_counter
from typing import Any, cast

import gymnasium as gym
import numpy as np

from benchmarks import Row
from benchmarks.repair_limit import repairs_timer

_REPAIRS, _SCHEMES = "BDOARepairs-v0", "BDOASchemes-v0"
_EPISODE = 61  # of both: its steps, and the one that resets
# The id, the instance, and the number of envs.
_CASES = (
    ("BDOA-v0", "gen-4-0", 16),
    ("BDOA-v0", "gen-nrg-0", 16),
    (_REPAIRS, "gen-4-0", 32),
    (_REPAIRS, "gen-nrg-0", 32),
    (_REPAIRS, "gen-mixed-small", 32),
    (_SCHEMES, "gen-mixed-small", 32),
    ("BDOAPlus-v1", "gen-mixed", 16),
)
_MODES: dict[str, dict[str, Any]] = {
    "sync": {"vectorization_mode": "sync"},
    "async": {"vectorization_mode": "async"},
    "one_thread": {"threads": 1},
    "threaded": {},
}
_ROUNDS = 9
_ROUND_SECONDS = 0.4

# Takes so many steps of all envs, under uniform actions, and returns the env steps a second.
_Timer = Callable[[int], float]


def run() -> Iterator[Row]:
    for env_id, instance, n_envs in _CASES:
        rounds = _step_rates(env_id, instance, n_envs)
        row: Row = {"env": env_id, "instance": instance, "envs": n_envs}
        for name in ("single", *_MODES, "repairs_alone"):
            known = [rates[name] for rates in rounds if name in rates]
            row[f"{name}_steps_per_second"] = median(known) if known else None
        yield row


def _step_rates(env_id: str, instance: str, n_envs: int) -> list[dict[str, float]]:
    with ExitStack() as stack:
        timers = {"single": _single_timer(env_id, instance, n_envs)}
        # Sync goes first: it compiles the kernels once, before Async starts its processes.
        for name, mode in _MODES.items():
            envs = gym.make_vec(env_id, n_envs, instance=instance, **mode)
            # With equal seeds, the others would take the instances that ours has made ahead.
            seed = n_envs if name == "threaded" else 0
            timers[name] = _vector_timer(stack.enter_context(closing(envs)), seed)
            timers[name](10)
        steps = max(1, round(_ROUND_SECONDS * timers["single"](10) / n_envs))
        if env_id in (_REPAIRS, _SCHEMES):
            steps = _EPISODE
        if env_id == _REPAIRS:
            timers["repairs_alone"] = repairs_timer(instance, n_envs)
        # All take turns, so that a passing load hits each alike.
        return [{name: timer(steps) for name, timer in timers.items()} for _ in range(_ROUNDS)]


def _vector_timer(envs: gym.vector.VectorEnv[Any, Any, Any], seed: int) -> _Timer:
    rng, n_actions = np.random.default_rng(0), cast(Any, envs.single_action_space).n
    envs.reset(seed=seed)

    def timer(steps: int) -> float:
        actions, started = rng.integers(n_actions, size=(steps, envs.num_envs)), perf_counter()
        for batch in actions:
            envs.step(batch)
        return actions.size / (perf_counter() - started)

    return timer


def _single_timer(env_id: str, instance: str, n_envs: int) -> _Timer:
    env, rng = gym.make(env_id, instance=instance), np.random.default_rng(0)
    n_actions = cast(Any, env.action_space).n
    env.reset(seed=0)

    def timer(steps: int) -> float:
        actions, started = rng.integers(n_actions, size=steps * n_envs), perf_counter()
        for action in actions.tolist():
            if env.step(action)[2]:
                env.reset()
        return actions.size / (perf_counter() - started)

    return timer
