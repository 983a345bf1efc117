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
from bdoa.envs.slices import Slices
from bdoa.envs.sources import resolve
from bdoa.envs.workers import Workers
from bdoa.problem.sources import Source

_Info = dict[str, Any]
_SCALARS = (int, float, bool, np.float64)


class BDOAVectorEnv(SyncVectorEnv):
    """What `gym.make_vec` returns: the episodes of `SyncVectorEnv`, computed on several threads.

    The envs share our instances, and each has its own copy of everything else. Envs that are given
    one problem of yours later on take turns at it. So no code of yours needs locks.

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
        self._format = original.get_wrapper_attr("variant").record.format
        self._actions = frozenset(range(len(original.get_wrapper_attr("operator_names"))))
        if max_episode_steps not in (None, -1):
            original = gym.wrappers.TimeLimit(original, max_episode_steps)
        # A deep copy of an `Instance` is that instance.
        super().__init__([partial(deepcopy, original)] * num_envs, autoreset_mode=autoreset_mode)
        self._slices = Slices(original, self._workers, {})
        self._latest: Any = [None] * num_envs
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
            env_options["instance"] = resolve(env_options["instance"], self._format)
        starts = self._workers.map(
            lambda index: mask[index] and self._reset_one(index, seeds[index], env_options)
        )
        batched: _Info = {}
        self._latest = list(self._latest)  # in a copy, an array may be read-only
        for index, start in enumerate(starts):
            if start:
                self._latest[index], info = start
                batched = self._add_info(batched, info, index)
        return np.array(self._latest, np.float32), batched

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
        steps = self._slices.step(self.envs, chosen, lambda at: self._step_one(at, chosen[at]))
        if not steps.others:
            self._latest = steps.observations.copy()
            terminations, truncations = np.zeros((2, self.num_envs), np.bool_)
            batched = _masked(steps.info(), self.num_envs)
            return steps.observations, steps.rewards, terminations, truncations, batched
        fields = zip(*steps.merged(False, False, None), strict=True)
        observations, rewards, infos, *ends, finals = fields
        self._latest = list(observations)
        batched = self._batched(infos)
        for index, final in enumerate(finals):
            if final:
                batched = self._add_info(batched, final, index)
        terminations, truncations = map(np.array, ends)
        stacked = np.array(observations, np.float32)
        return stacked, np.array(rewards), terminations, truncations, batched

    def set_instances(self, names: Source | Sequence[Source], order: str = "cycle") -> None:
        """Pass `names` and `order` to each env, with the instances loaded once for all."""
        self.call("set_instances", resolve(names, self._format), order)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "envs"):  # Gymnasium's `__del__` also closes an env that failed to start
            self._workers.close()
            super().close_extras()

    def _batched(self, infos: Sequence[_Info]) -> _Info:
        """Return what `_add_info` makes of the infos, and quickly if all have the same scalars."""
        forms = {(*info, *map(type, info.values())) for info in infos}
        if len(forms) == 1 and all(type(value) in _SCALARS for value in infos[0].values()):
            columns = {key: np.array([info[key] for info in infos]) for key in infos[0]}
            return _masked(columns, self.num_envs)
        batched: _Info = {}
        for index, info in enumerate(infos):
            batched = self._add_info(batched, info, index)
        return batched

    def _reset_one(
        self, index: int, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, _Info]:
        started = self.envs[index].reset(seed=seed, options=options)
        self._ended[index] = False
        return started

    def _step_one(self, index: int, action: int) -> tuple[Any, ...]:
        """Return the observation, the reward, the info, the two ends, and the final entries."""
        if self._ended[index]:
            observation, info = self._reset_one(index)
            return observation, 0.0, info, False, False, None
        observation, reward, terminated, truncated, info = self.envs[index].step(action)
        self._ended[index] = terminated or truncated
        final = None
        if self._ended[index] and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": observation, "final_info": info}
            observation, info = self._reset_one(index)
        return observation, float(reward), info, terminated, truncated, final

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


def _masked(columns: _Info, count: int) -> _Info:
    """Give each key its mask, as `_add_info` does for a key that all envs have."""
    batched = {}
    masks = np.ones((len(columns), count), np.bool_)
    for (key, values), mask in zip(columns.items(), masks, strict=True):
        batched[key], batched[f"_{key}"] = values, mask
    return batched
