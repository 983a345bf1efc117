"""The threaded vector environment as a Stable-Baselines3 `VecEnv`. Needs the extra `sb3`."""

import inspect
import os
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from bdoa.checks import check_count
from bdoa.envs.groups import PairedGroup, advantages
from bdoa.envs.slices import Slices
from bdoa.envs.workers import Workers

try:
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
except ImportError as error:
    raise ImportError(
        f'this needs the extra `sb3`: run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

__all__ = ["make_threaded_vec_env"]

_VEC_MONITOR = (
    "the rewards of paired envs add up to 0, and so will the returns that VecMonitor reports. "
    "Leave it out: each env's Monitor puts the plain return in info['episode'], where SB3 reads it"
)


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
            others'. That takes out the luck of the instance. It is not for `BDOAPlus-v1`.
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
        original = gym.make(env_id, **(defaults | arguments))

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
        self._slices = Slices(self.envs[0], workers, {Monitor: _count_step})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The arrays of a copy may arrive read-only."""
        buffers = {name: deepcopy(state[name]) for name in ("buf_obs", "buf_rews", "buf_dones")}
        vars(self).update(state | buffers)

    def reset(self) -> VecEnvObs:
        observations = self._reset_all()
        self._reset_seeds()
        self._reset_options()
        return self._batch(observations)

    def step_wait(self) -> VecEnvStepReturn:
        discrete = isinstance(self.action_space, gym.spaces.Discrete)  # a wrapper may change that
        chosen = np.ravel(self.actions).tolist() if discrete else list(self.actions)
        if len(chosen) != self.num_envs:
            raise ValueError(f"{len(chosen)} actions for {self.num_envs} envs")
        steps = self._slices.step(self.envs, chosen, lambda at: self._step_one(at, chosen[at]))
        if steps.others:
            observations, rewards, infos, dones = map(list, zip(*steps.merged(False), strict=True))
            self._restart(observations, dones)
            batched = self._batch(observations)
        else:
            batched, rewards, infos = steps.observations, steps.rewards.tolist(), steps.infos()
            self.buf_obs[self.keys[0]][:], dones = batched, [False] * self.num_envs
        for info in infos:
            info.setdefault("TimeLimit.truncated", False)
        self.buf_infos, self.buf_rews[:], self.buf_dones[:] = infos, rewards, dones
        infos = [info.copy() for info in infos]
        for index in steps.others:  # a wrapper's info may hold what it changes later
            held = {key: each for key, each in infos[index].items() if type(each) is not float}
            infos[index] |= deepcopy(held)
        return batched, self.buf_rews.copy(), self.buf_dones.copy(), infos

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set it where `get_attr` finds it. SB3 would leave it on the outermost wrapper."""
        for env in self._get_target_envs(indices):
            env.set_wrapper_attr(attr_name, value)

    def close(self) -> None:
        self._workers.close()
        super().close()

    def _batch(self, observations: Sequence[Any]) -> VecEnvObs:
        for index, observation in enumerate(observations):
            self._save_obs(index, observation)
        return self._obs_from_buf()

    def _reset_all(self) -> list[Any]:
        return self._workers.map(
            lambda index: self._reset_one(index, self._options[index], seed=self._seeds[index])
        )

    def _restart(self, observations: list[Any], dones: list[bool]) -> None:
        """Reset the envs that `_go_on` left as they ended."""

    def _go_on(self, index: int) -> Any:
        return self._reset_one(index)

    def _reset_one(self, index: int, options: Any = None, **arguments: Any) -> Any:
        arguments |= {"options": options} if options else {}
        observation, self.reset_infos[index] = self.envs[index].reset(**arguments)
        return observation

    def _step_one(self, index: int, action: Any) -> tuple[Any, Any, dict[str, Any], bool]:
        observation, reward, terminated, truncated, info = self.envs[index].step(action)
        info["TimeLimit.truncated"] = truncated and not terminated
        if done := terminated or truncated:
            info["terminal_observation"] = observation
            observation = self._go_on(index)
        return observation, reward, info, done


class _PairedVecEnv(_ThreadedVecEnv):
    """Neighbours form groups of `size`, which are reset with one instance and one seed."""

    def __init__(
        self, makers: list[Callable[[], gym.Env[Any, Any]]], workers: Workers, size: int
    ) -> None:
        super().__init__(makers, workers)
        self._size, self._are_level = size, True
        firsts = range(0, self.num_envs, size)
        self._groups = {
            first: PairedGroup(self.envs, range(first, first + size)) for first in firsts
        }

    def step_wait(self) -> VecEnvStepReturn:
        if not self._are_level:
            raise ResetNeeded("only some of the paired envs took the last step: call reset()")
        for group in self._groups.values():
            group.check_start(self.envs)
        self._are_level = False
        observations, rewards, dones, infos = super().step_wait()
        self._are_level = True
        return observations, advantages(rewards, self._size), dones, infos

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        # A new `VecMonitor` asks this, which is the only way to learn of it.
        frame = inspect.currentframe()
        while frame := frame and frame.f_back:
            if frame.f_code is VecMonitor.__init__.__code__:
                warnings.warn(_VEC_MONITOR, stacklevel=2)
        return super().env_is_wrapped(wrapper_class, indices)

    def _reset_all(self) -> list[Any]:
        observations = [None] * self.num_envs
        self._start(self._groups, observations, self._seeds, self._options)
        self._are_level = True
        return observations

    def _restart(self, observations: list[Any], dones: list[bool]) -> None:
        if ended := {first: each for first, each in self._groups.items() if each.has_ended(dones)}:
            self._start(ended, observations, [None] * len(dones), [{}] * len(dones))

    def _go_on(self, index: int) -> None:
        """Wait for the rest of the group."""

    def _start(
        self,
        groups: dict[int, PairedGroup],
        observations: list[Any],
        seeds: list[Any],
        options: list[Any],
    ) -> None:
        def reset(index: int, seed: int) -> None:
            observations[index] = self._reset_one(index, options[index], seed=seed)

        def start(first: int) -> None:
            if first in groups:
                groups[first].start(self.envs, seeds[first], reset)

        self._workers.map(start)


def _count_step(monitor: Any, reward: float) -> None:
    """Do what a `Monitor` does with a step that ends no episode."""
    monitor.rewards.append(reward)
    monitor.total_steps += 1
