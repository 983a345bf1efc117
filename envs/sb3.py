"""The threaded vector environment as a Stable-Baselines3 `VecEnv`. Needs the extra `sb3`."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.checks import check_count
from bdoa.envs.workers import Workers

try:
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
except ImportError as error:
    raise ImportError(
        f'this needs the extra `sb3`: run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

__all__ = ["make_threaded_vec_env"]


def make_threaded_vec_env(
    env_id: str,
    n_envs: int = 1,
    seed: int | None = None,
    threads: int | None = None,
    **env_kwargs: Any,
) -> VecEnv:
    """Return the envs of SB3's `make_vec_env`, with their `Monitor`s, stepped on several threads.

    `threads` defaults to the number of usable cores; with 1, none is started. The envs share their
    instances, and each has its own copy of the other `env_kwargs`.
    """
    check_count("n_envs", n_envs, 1)
    workers = Workers(n_envs, threads)
    original = gym.make(env_id, **{"disable_env_checker": True, **env_kwargs})
    # A deep copy of an `Instance` is that instance.
    envs = _ThreadedVecEnv(lambda: Monitor(deepcopy(original)), workers)
    if seed is not None:
        envs.action_space.seed(seed)
    envs.seed(seed)
    return envs


class _ThreadedVecEnv(DummyVecEnv):
    def __init__(self, make_env: Callable[[], gym.Env[Any, Any]], workers: Workers) -> None:
        super().__init__([make_env] * workers.count)
        self._workers = workers

    def reset(self) -> VecEnvObs:
        observations = self._workers.map(
            lambda index: self._reset_one(index, self._seeds[index], self._options[index] or None)
        )
        self._reset_seeds()
        self._reset_options()
        return np.array(observations)

    def step_wait(self) -> VecEnvStepReturn:
        chosen = np.ravel(self.actions).tolist()
        if len(chosen) != self.num_envs:
            raise ValueError(f"{len(chosen)} actions for {self.num_envs} envs")
        steps = self._workers.map(lambda index: self._step_one(index, chosen[index]))
        observations, rewards, dones, infos = zip(*steps, strict=True)
        return np.array(observations), np.array(rewards, np.float32), np.array(dones), list(infos)

    def close(self) -> None:
        self._workers.close()
        super().close()

    def _reset_one(
        self, index: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> Any:
        observation, self.reset_infos[index] = self.envs[index].reset(seed=seed, options=options)
        return observation

    def _step_one(self, index: int, action: int) -> tuple[Any, Any, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.envs[index].step(action)
        info["TimeLimit.truncated"] = truncated and not terminated
        if done := terminated or truncated:
            info["terminal_observation"] = observation
            observation = self._reset_one(index)
        return observation, reward, done, info
