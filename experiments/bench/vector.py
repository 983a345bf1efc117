"""The threaded vector env against Gymnasium's own, and the env's share of PPO's training time."""

import statistics
import time
from contextlib import ExitStack, closing
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.envs.plain import spec_of
from bdoa.ids import RECORDS

_ENVS = 16
_ROUNDS = 5
_ROUND_SECONDS = 0.4
_CASES = (*product(RECORDS, ("gen-4-0", "gen-nrg-0")), ("BDOAPlus-v1", "gen-mixed"))
_MODES = {"sync": "sync", "async": "async", "threaded": "vector_entry_point"}
_PPO_ROLLOUT = 128
_PPO_UPDATES = 2


def run() -> list[dict[str, object]]:
    """Return the env steps a second of each vector env, under uniform actions."""
    rows: list[dict[str, object]] = []
    for env_id, instance in _CASES:
        rates = _step_rates(env_id, instance)
        rows.append(
            {
                "env": env_id,
                "instance": instance,
                "envs": _ENVS,
                **{f"{name}_steps_per_second": rate for name, rate in rates.items()},
                "over_sync": rates["threaded"] / rates["sync"],
                "over_async": rates["threaded"] / rates["async"],
            }
        )
    return rows


def ppo_share() -> list[dict[str, object]]:
    """Return the share of `PPO.learn` that goes to stepping the envs, with SB3's default policy."""
    return [_train(env_id, instance) for env_id, instance in _CASES]


def _step_rates(env_id: str, instance: str) -> dict[str, float]:
    with ExitStack() as stack:
        players = {}
        # Sync goes first: it compiles the kernels once, before Async starts its processes.
        for name, mode in _MODES.items():
            envs = gym.make_vec(spec_of(env_id), _ENVS, vectorization_mode=mode, instance=instance)
            players[name] = _Player(stack.enter_context(closing(envs)))
        # All play the same steps and take turns, so that a passing load hits each alike.
        steps = max(1, round(_ROUND_SECONDS * players["sync"].warm_rate / _ENVS))
        rounds = [
            {name: player.play(steps) for name, player in players.items()} for _ in range(_ROUNDS)
        ]
    return {name: statistics.median(rates[name] for rates in rounds) for name in players}


class _Player:
    def __init__(self, envs: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        assert isinstance(envs.single_action_space, gym.spaces.Discrete)
        self._envs = envs
        self._n_actions = int(envs.single_action_space.n)
        self._rng = np.random.default_rng(0)
        envs.reset(seed=0)
        self.play(5)
        self.warm_rate = self.play(5)

    def play(self, steps: int) -> float:
        """Take vector steps, and return the env steps a second."""
        actions = self._rng.integers(self._n_actions, size=(steps, _ENVS))
        started = time.perf_counter()
        for batch in actions:
            self._envs.step(batch)
        return actions.size / (time.perf_counter() - started)


def _train(env_id: str, instance: str) -> dict[str, object]:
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
