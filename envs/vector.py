"""A Gymnasium vector environment that steps its searches on threads."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from bdoa.checks import check_count
from bdoa.envs.env import BDOAEnv
from bdoa.envs.observation import Observation
from bdoa.envs.plain import PlainSpec
from bdoa.envs.sources import Source, resolve
from bdoa.envs.workers import Workers

_Info = dict[str, Any]


class BDOAVectorEnv(SyncVectorEnv):
    """What `gym.make_vec` returns: the episodes of `SyncVectorEnv`, computed on several threads.

    The envs share their instances, and each has its own copy of everything else, so an operator or
    a metaheuristic of yours needs no locks.

    Args:
        num_envs: the number of envs.
        threads: by default the number of usable cores. With 1, none is started.
        autoreset_mode: when an env that has ended is reset, as in Gymnasium.
        max_episode_steps: truncates each episode after so many steps.
        disable_env_checker: has no effect. `gym.make` takes it, and no checker runs here.
        env_kwargs: the arguments of `BDOAEnv`.
    """

    spec: Any = PlainSpec()

    def __init__(
        self,
        num_envs: int = 1,
        *,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **env_kwargs: Any,
    ) -> None:
        self._workers = Workers(check_count("num_envs", num_envs, 1), threads)
        original: gym.Env[Observation, Any] = BDOAEnv(**env_kwargs)
        self._actions = frozenset(range(len(original.get_wrapper_attr("operator_names"))))
        if max_episode_steps not in (None, -1):
            original = gym.wrappers.TimeLimit(original, max_episode_steps)
        # A deep copy of an `Instance` is that instance.
        super().__init__([partial(deepcopy, original)] * num_envs, autoreset_mode=autoreset_mode)
        self._latest: list[Observation | None] = [None] * num_envs
        self._ended = [False] * num_envs

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, _Info]:
        """Reset the envs. Env i gets `seed` + i, or item i of a list.

        `options` go to each env, except `reset_mask`, which marks those to reset.
        """
        seeds = self._seeds(seed)
        env_options = dict(options or {})
        mask = self._checked_mask(env_options.pop("reset_mask", np.ones(self.num_envs, np.bool_)))
        if "instance" in env_options:
            env_options["instance"] = resolve(env_options["instance"])
        infos = self._workers.map(
            lambda index: self._reset_one(index, seeds[index], env_options) if mask[index] else {}
        )
        batched: _Info = {}
        for index, info in enumerate(infos):
            batched = self._add_info(batched, info, index)
        return np.array(self._latest), batched

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, _Info]:
        """Step each env with its item of `actions`."""
        chosen = np.ravel(actions).tolist()
        # Checked here so that a refused step leaves every env as it was.
        if len(chosen) != self.num_envs or not self._actions.issuperset(chosen):
            raise ValueError(
                f"actions must be {self.num_envs} of 0..{len(self._actions) - 1}, not {chosen}"
            )
        if self.autoreset_mode is AutoresetMode.DISABLED and any(self._ended):
            raise ResetNeeded(f"env {self._ended.index(True)} has ended, and autoreset is disabled")
        steps = self._workers.map(lambda index: self._step_one(index, chosen[index]))
        rewards, terminations, truncations, infos, finals = zip(*steps, strict=True)
        batched = _batch(infos)
        for index, final in enumerate(finals):
            if final:
                batched = self._add_info(batched, final, index)
        observations = np.array(self._latest)
        return (
            observations,
            np.array(rewards),
            np.array(terminations),
            np.array(truncations),
            batched,
        )

    def set_instances(self, names: Source | Sequence[Source], order: str = "cycle") -> None:
        """Pass `names` and `order` to each env, with the instances loaded once for all."""
        self.call("set_instances", resolve(names), order)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "envs"):  # Gymnasium's `__del__` also closes an env that failed to start
            self._workers.close()
            super().close_extras()

    def _reset_one(
        self, index: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> _Info:
        self._latest[index], info = self.envs[index].reset(seed=seed, options=options)
        self._ended[index] = False
        return info

    def _step_one(self, index: int, action: int) -> tuple[float, bool, bool, _Info, _Info | None]:
        if self._ended[index]:
            return 0.0, False, False, self._reset_one(index), None
        observation, reward, terminated, truncated, info = self.envs[index].step(action)
        self._latest[index] = observation
        self._ended[index] = terminated or truncated
        final = None
        if self._ended[index] and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": observation, "final_info": info}
            info = self._reset_one(index)
        return float(reward), terminated, truncated, info, final

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return range(seed, seed + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"{len(seed)} seeds for {self.num_envs} envs")
        return [None if each is None else int(each) for each in seed]

    def _checked_mask(self, given: Any) -> list[bool]:
        mask = np.asarray(given)
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise ValueError(f"reset_mask must be {self.num_envs} Booleans, not {given!r}")
        if not mask.all() and any(observation is None for observation in self._latest):
            raise ResetNeeded("the first reset must be of all envs")
        return list(mask)


def _batch(infos: Sequence[_Info]) -> _Info:
    """Batch as `_add_info` does, but a key at a time: all infos have the same scalar keys."""
    batched = {}
    masks = np.ones((len(infos[0]), len(infos)), np.bool_)
    for key, mask in zip(infos[0], masks, strict=True):
        batched[key] = np.array([info[key] for info in infos])
        batched[f"_{key}"] = mask
    return batched
