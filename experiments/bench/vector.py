"""The threaded vector env against Gymnasium's own, and what it leaves of a training's time."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from importlib.util import find_spec
from itertools import product
from typing import Any, cast

import gymnasium as gym
import numpy as np

from bdoa.envs.env import BDOAEnv
from bdoa.envs.plain import spec_of
from bdoa.envs.workers import Workers
from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import command_seconds
from bdoa.ids import RECORDS
from bdoa.search.loops.paper import PaperSearch
from bdoa.search.swarm.population import Covers

_MAIN = RECORDS["BDOARepairs-v0"]
_ENVS = 16
_ROUNDS = 9
_ROUND_SECONDS = 0.4
_CASES = (
    *product(RECORDS, ("gen-4-0", "gen-nrg-0")),
    (_MAIN.env_id, _MAIN.instance),
    ("BDOAPlus-v1", "gen-mixed"),
)
_MODES: dict[str, dict[str, Any]] = {
    "sync": {"vectorization_mode": "sync"},
    "async": {"vectorization_mode": "async"},
    "one_thread": {"threads": 1},
    "threaded": {},
}
_PPO_ROLLOUT = 128
_PPO_UPDATES = 2

# Takes so many steps of all envs, under uniform actions, and returns the env steps a second.
_Timer = Callable[[int], float]


def run() -> Iterator[Row]:
    """Give the env steps a second of one env and of each vector env, with resets."""
    for env_id, instance in _CASES:
        count = _MAIN.training.n_envs if env_id == _MAIN.env_id else _ENVS
        rounds = _step_rates(env_id, instance, count)
        row: Row = {"env": env_id, "instance": instance, "envs": count}
        for name in ("single", *_MODES, "repairs_alone"):
            known = [rates[name] for rates in rounds if name in rates]
            row[f"{name}_steps_per_second"] = statistics.median(known) if known else None
        for name in ("sync", "async", "one_thread"):
            row[f"over_{name}"] = statistics.median(r["threaded"] / r[name] for r in rounds)
        yield row
    if find_spec("stable_baselines3"):
        with tempfile.TemporaryDirectory() as folder:
            seconds = command_seconds("train", "--env", _MAIN.env_id, "--out", folder)
        yield {"measure": f"bdoa train --env {_MAIN.env_id}, seconds", "value": seconds}


def ppo_share() -> list[Row]:
    """Return the share of `PPO.learn` that goes to stepping the envs, with SB3's default policy."""
    return [_train(env_id, instance) for env_id, instance in _CASES]


def _step_rates(env_id: str, instance: str, count: int) -> list[dict[str, float]]:
    with ExitStack() as stack:
        timers = {"single": _single_timer(env_id, instance, count)}
        # Sync goes first: it compiles the kernels once, before Async starts its processes.
        for name, mode in _MODES.items():
            envs = gym.make_vec(spec_of(env_id), count, instance=instance, **mode)
            timers[name] = _vector_timer(stack.enter_context(closing(envs)))
            timers[name](10)
        steps = max(1, round(_ROUND_SECONDS * timers["single"](10) / count))
        if env_id == _MAIN.env_id:  # whole episodes, each with its reset
            steps = cast(int, _MAIN.iterations) + 1
            timers["repairs_alone"] = _repairs_timer(instance, count)
        # All take turns, so that a passing load hits each alike.
        return [{name: timer(steps) for name, timer in timers.items()} for _ in range(_ROUNDS)]


def _vector_timer(envs: gym.vector.VectorEnv[Any, Any, Any]) -> _Timer:
    rng, n_actions = np.random.default_rng(0), cast(Any, envs.single_action_space).n
    envs.reset(seed=0)

    def timer(steps: int) -> float:
        actions, started = rng.integers(n_actions, size=(steps, envs.num_envs)), time.perf_counter()
        for batch in actions:
            envs.step(batch)
        return actions.size / (time.perf_counter() - started)

    return timer


def _single_timer(env_id: str, instance: str, count: int) -> _Timer:
    env, rng = gym.make(spec_of(env_id), instance=instance), np.random.default_rng(0)
    n_actions = cast(Any, env.action_space).n
    env.reset(seed=0)

    def timer(steps: int) -> float:
        actions, started = rng.integers(n_actions, size=steps * count), time.perf_counter()
        for action in actions.tolist():
            if env.step(action)[2]:
                env.reset()
        return actions.size / (time.perf_counter() - started)

    return timer


def _repairs_timer(instance: str, count: int) -> _Timer:
    """Time the repair kernels alone, on all cores. Each gets many steps' candidates at once."""
    envs = [BDOAEnv(instance, variant=_MAIN.variant) for _ in range(count)]
    workers, rng, seeds = Workers(count), np.random.default_rng(0), iter(range(2**32))

    def timer(steps: int) -> float:
        calls = [_repair_calls(env, next(seeds), steps, rng) for env in envs]
        started = time.perf_counter()
        workers.map(lambda index: [call() for call in calls[index]])
        return steps * count / (time.perf_counter() - started)

    return timer


def _repair_calls(
    env: BDOAEnv, seed: int, steps: int, rng: np.random.Generator
) -> list[Callable[[], object]]:
    """Play an episode. Return calls that repeat its repairs, one for each rule."""
    env.reset(seed=seed)
    bdoa, operators = cast(PaperSearch, env.search).bdoa, env.settings.operators
    lists: dict[Any, list[Any]] = {}
    for action in rng.integers(len(operators), size=steps):
        candidates = bdoa.move()
        rule = cast(Any, operators[action]).rule
        lists.setdefault(rule, []).extend(map(candidates.member, range(len(candidates.sizes))))
        env.step(action)
    repair = partial(bdoa.repairer.run, prune=True, rng=env.np_random)
    return [partial(repair, rule, Covers.of(each)) for rule, each in lists.items()]


def _train(env_id: str, instance: str) -> Row:
    # isort: off
    from bdoa.envs.sb3 import make_threaded_vec_env  # first, since it names a missing extra
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecEnvWrapper
    # isort: on

    class Timed(VecEnvWrapper):
        seconds = 0.0

        def reset(self) -> Any:
            return self.venv.reset()

        def step_wait(self) -> Any:
            started = time.perf_counter()
            result = self.venv.step_wait()
            self.seconds += time.perf_counter() - started
            return result

    with ExitStack() as stack:
        # So small a network gains nothing from threads, whose spinning would slow the envs.
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)
        envs = Timed(make_threaded_vec_env(env_id, _ENVS, 0, instance=instance))
        stack.callback(envs.close)
        model = PPO("MlpPolicy", envs, n_steps=_PPO_ROLLOUT, seed=0, device="cpu")
        model.learn(1)
        envs.seconds, started = 0.0, time.perf_counter()
        model.learn(steps := _PPO_UPDATES * _PPO_ROLLOUT * _ENVS, reset_num_timesteps=False)
        seconds = time.perf_counter() - started
    return {
        "env": env_id,
        "instance": instance,
        "envs": _ENVS,
        "steps_per_second": steps / seconds,
        "env_share": envs.seconds / seconds,
    }
