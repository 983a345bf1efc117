"""The threaded vector environment as a Stable-Baselines3 `VecEnv`. Needs the extra `sb3`."""

import os
import threading
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.checks import check_count
from bdoa.envs.env import BDOAEnv
from bdoa.envs.plain import spec_of
from bdoa.envs.workers import Workers
from bdoa.problem.instance import Instance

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
    paired: int = 1,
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
        paired: so many envs play from each start, and each is paid its reward less the mean of the
            others'. That takes out the luck of the instance. It is not for `BDOAPlus`.
        monitor_dir, monitor_kwargs: a folder for the logs of each env's `Monitor`, and its
            arguments.
        wrapper_class, wrapper_kwargs: a wrapper to put around each `Monitor`, and its arguments.
        env_kwargs: the env's arguments, given directly or as in SB3 as `env_kwargs={...}`.
    """
    check_count("n_envs", n_envs, 1)
    check_count("paired", paired, 1)
    if n_envs % paired:
        raise ValueError(f"n_envs must be a multiple of paired, and {n_envs} is none of {paired}")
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
        vec_env_cls=_PairedVecEnv if paired > 1 else _ThreadedVecEnv,
        vec_env_kwargs={"workers": workers} | ({"size": paired} if paired > 1 else {}),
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


class _PairedVecEnv(_ThreadedVecEnv):
    """Neighbours form groups of `size`, which are reset with one instance and one seed."""

    def __init__(
        self, makers: list[Callable[[], gym.Env[Any, Any]]], workers: Workers, size: int
    ) -> None:
        super().__init__(makers, workers)
        self._leaders: list[Any] = [env.unwrapped for env in self.envs[::size]]
        first = self._leaders[0]
        is_paper = isinstance(first, BDOAEnv) and first.variant.record.loop == "paper"
        if not is_paper or first.settings.time_limit is not None:
            raise ValueError("paired starts need episodes of one length: no BDOAPlus or time limit")
        self._size = size
        self._streams = [np.random.default_rng() for _ in self._leaders]
        self._starts: dict[int, tuple[int, Instance]] = {}
        self._drawing = threading.Lock()

    def reset(self) -> VecEnvObs:
        for group, seed in enumerate(self._seeds[:: self._size]):
            if seed is not None:
                self._streams[group] = np.random.default_rng(seed)
                self._leaders[group].playlist.rewind()
        self._starts.clear()
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        self._starts.clear()
        observations, rewards, dones, infos = super().step_wait()
        grouped = rewards.reshape(-1, self._size)
        others = (grouped.sum(axis=1, keepdims=True) - grouped) / (self._size - 1)
        return observations, (grouped - others).ravel(), dones, infos

    def _reset_one(
        self, index: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> Any:
        group = index // self._size
        with self._drawing:
            if group not in self._starts:
                stream = self._streams[group]
                instance = self._leaders[group].playlist.draw(stream)
                self._starts[group] = int(stream.integers(2**63)), instance
        seed, instance = self._starts[group]
        return super()._reset_one(index, seed, {"instance": instance, **(options or {})})
