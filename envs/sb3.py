"""The threaded vector environment as a Stable-Baselines3 `VecEnv`. Needs the extra `sb3`."""

import os
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.checks import check_count
from bdoa.envs.ids import spec_of
from bdoa.envs.workers import Workers

try:
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
except ImportError as error:
    raise ImportError(
        f'this needs the extra `sb3`: run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

__all__ = ["make_threaded_vec_env"]


def make_threaded_vec_env(
    env_id: str | Callable[..., gym.Env[Any, Any]],
    n_envs: int = 1,
    seed: int | None = None,
    threads: int | None = None,
    *,
    start_index: int = 0,
    monitor_dir: str | os.PathLike[str] | None = None,
    wrapper_class: Callable[..., gym.Env[Any, Any]] | None = None,
    monitor_kwargs: dict[str, Any] | None = None,
    wrapper_kwargs: dict[str, Any] | None = None,
    **env_kwargs: Any,
) -> VecEnv:
    """Return the envs of SB3's `make_vec_env`, stepped on threads.

    The envs of an id share their instances, and each has its own copy of the other arguments.

    Args:
        env_id: an id, or a function that makes an env.
        n_envs: the number of envs.
        seed, start_index: env i is number `start_index` + i, which names its log. `seed` fixes them
            all.
        threads: by default the number of usable cores. With 1, none is started.
        monitor_dir, monitor_kwargs: a folder for the logs of each env's `Monitor`, and its
            arguments.
        wrapper_class, wrapper_kwargs: a wrapper to put around each `Monitor`, and its arguments.
        env_kwargs: the env's arguments, given directly or as in SB3 as `env_kwargs={...}`.
    """
    check_count("n_envs", n_envs, 1)
    workers = Workers(n_envs, threads)
    bundled = env_kwargs.pop("env_kwargs", None) or {}
    if twice := sorted(env_kwargs.keys() & bundled.keys()):
        raise ValueError(f"{', '.join(twice)}: given both directly and in env_kwargs")
    arguments = {**bundled, **env_kwargs}
    if isinstance(env_id, str):
        defaults: dict[str, Any] = {"disable_env_checker": True, "render_mode": "rgb_array"}
        original = gym.make(spec_of(env_id), **(defaults | arguments))

    def make_env() -> gym.Env[Any, Any]:
        # A deep copy of an `Instance` is that instance.
        return deepcopy(original) if isinstance(env_id, str) else env_id(**deepcopy(arguments))

    return make_vec_env(
        make_env,
        n_envs,
        seed,
        start_index=start_index,
        monitor_dir=None if monitor_dir is None else os.fspath(monitor_dir),
        wrapper_class=wrapper_class,
        vec_env_cls=_ThreadedVecEnv,
        vec_env_kwargs={"workers": workers},
        monitor_kwargs=monitor_kwargs,
        wrapper_kwargs=wrapper_kwargs,
    )


class _ThreadedVecEnv(DummyVecEnv):
    def __init__(self, makers: list[Callable[[], gym.Env[Any, Any]]], workers: Workers) -> None:
        super().__init__(makers)
        self._workers = workers

    def reset(self) -> VecEnvObs:
        observations = self._workers.map(
            lambda index: self._reset_one(index, self._seeds[index], self._options[index] or None)
        )
        self._reset_seeds()
        self._reset_options()
        return self._batch(observations)

    def step_wait(self) -> VecEnvStepReturn:
        discrete = isinstance(self.action_space, gym.spaces.Discrete)  # a wrapper may change that
        chosen = np.ravel(self.actions).tolist() if discrete else list(self.actions)
        if len(chosen) != self.num_envs:
            raise ValueError(f"{len(chosen)} actions for {self.num_envs} envs")
        steps = self._workers.map(lambda index: self._step_one(index, chosen[index]))
        observations, rewards, dones, infos = zip(*steps, strict=True)
        batched = self._batch(observations)
        return batched, np.array(rewards, np.float32), np.array(dones), list(infos)

    def close(self) -> None:
        self._workers.close()
        super().close()

    def _batch(self, observations: Sequence[Any]) -> VecEnvObs:
        for index, observation in enumerate(observations):
            self._save_obs(index, observation)
        return self._obs_from_buf()

    def _reset_one(
        self, index: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> Any:
        observation, self.reset_infos[index] = self.envs[index].reset(seed=seed, options=options)
        return observation

    def _step_one(self, index: int, action: Any) -> tuple[Any, Any, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.envs[index].step(action)
        info["TimeLimit.truncated"] = truncated and not terminated
        if done := terminated or truncated:
            info["terminal_observation"] = observation
            observation = self._reset_one(index)
        return observation, reward, done, info
