"""Steps many envs of the paper's loop with one call of a kernel on each thread.

The kernel takes every step that needs nothing of Python. It hands back the others, one at a time:
an episode's last step, the first use of a repair on an instance, and all steps of an env with a
user's move, repair or wrapper, or with a time limit.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker
from numba import types

from bdoa.arrays import Bits, Floats, Ints
from bdoa.envs.env import BDOAEnv, EpisodeParts
from bdoa.envs.forerunner import Forerunner
from bdoa.envs.observation import Observation
from bdoa.envs.player import (
    IMPROVEMENT,
    INFO_KEYS,
    ITERATION,
    PROGRESS,
    RELATIVE,
    call_play,
)
from bdoa.envs.rewards import REWARDS
from bdoa.envs.workers import Workers
from bdoa.search.kernels.jit import intrinsic, kernel, typed_once

_IDLE_WRAPPERS = (OrderEnforcing, PassiveEnvChecker)  # they do nothing after an env's first step
_TIME_TO_HELP = 0.9  # the share of a step's envs after which the forerunner's thread joins in


class Steps(NamedTuple):
    """A step of all envs. The arrays hold those of the kernel, and `others` those of Python."""

    others: dict[int, Any]
    observations: Observation
    rewards: Floats
    reports: Floats

    def info(self) -> dict[str, Any]:
        """Return each key's values for all envs."""
        info: dict[str, Any] = dict(zip(INFO_KEYS, self.reports, strict=False))
        info["iteration"] = info["iteration"].astype(int)
        return info

    def infos(self) -> list[dict[str, Any]]:
        rows = zip(*(values.tolist() for values in self.info().values()), strict=True)
        return [dict(zip(INFO_KEYS, row, strict=False)) for row in rows]

    def merged(self, *fields: Any) -> list[Any]:
        """Return the steps one by one. The kernel's are observation, reward, info and `fields`."""
        if len(self.others) == len(self.rewards):
            return [self.others[index] for index in range(len(self.others))]
        steps = enumerate(zip(self.observations, self.rewards.tolist(), self.infos(), strict=True))
        return [self.others.get(index) or (*step, *fields) for index, step in steps]


class _Playing(NamedTuple):
    """An env that the kernel may step, as Python left it. `wrappers` has the outermost first."""

    wrappers: list[Any]
    env: BDOAEnv
    episode: EpisodeParts


class Slices:
    """Steps envs like `first` for a vector env.

    `stand_ins` has, for a type of wrapper, what does its work for a step of the kernel.
    """

    def __init__(
        self,
        first: gym.Env[Any, Any],
        workers: Workers,
        stand_ins: Mapping[type, Callable[[Any, float], None]],
    ) -> None:
        self._arguments = (first, workers, stand_ins)
        self._forerunner = Forerunner()
        self._workers, self._tours = workers, np.array(workers.tours)
        self._stand_ins, self._passable = stand_ins, {*stand_ins, *_IDLE_WRAPPERS}
        self._features, self._reward = _kind_of(first.unwrapped)
        self._playing: list[_Playing | None] = [None] * workers.count
        self._players = np.zeros(workers.count, np.int64)
        self._is_loaded = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Slices, self._arguments

    def step(
        self, envs: Sequence[gym.Env[Any, Any]], actions: Any, in_python: Callable[[int], Any]
    ) -> Steps:
        """Step each env by the kernel, or else by `in_python(index)`."""
        self._workers.settle()
        count, others = len(envs), dict[int, Any]()
        observations = np.zeros((count, self._features), np.float32)
        reports = np.zeros((RELATIVE + 1, count))

        def step_in_python(index: int) -> None:
            watched.pop(index, None)  # so that an episode that ends frees its scratch for the next
            others[index] = in_python(index)
            self._follow(index, envs[index])

        def work(place: int, stop: int = -1) -> None:
            if place == 1:
                self._forerunner.work(lambda: int(taken.sum()) < _TIME_TO_HELP * count)
            tour, arrays = (
                self._tours[place],
                (taken, self._players, numbers, observations, reports),
            )
            while (stop := _step_slice(tour, stop + 1, *arrays)) < count:
                step_in_python(int(tour[stop]))

        watched = self._check(envs)
        chosen = np.array(actions if any(self._playing) else ())
        try:
            if chosen.shape == (count,) and chosen.dtype.kind in "iub":
                taken, numbers = np.zeros(count, np.uint8), chosen.astype(np.int64, copy=False)
                if not self._is_loaded:  # Ctrl-C can leave a helper waiting for Numba's locks
                    work(0, count)
                    self._is_loaded = True
                self._workers.share(work)
            else:
                self._workers.map(step_in_python)
        finally:  # the kernel's steps count, also if another env has failed
            gains = reports[IMPROVEMENT].copy(), reports[RELATIVE], 1 - reports[PROGRESS]
            rewards = REWARDS[self._reward](*gains)
            self._tell(watched, actions, rewards, reports)
        return Steps(others, observations, rewards, reports)

    def _check(self, envs: Sequence[Any]) -> dict[int, _Playing]:
        """Drop the envs that were changed from outside. Return those that render or are wrapped."""
        watched = {}
        for index, playing in enumerate(self._playing):
            if not playing:
                continue
            (wrappers, env, episode), inner = playing, envs[index]
            for wrapper in wrappers:
                inner = inner is wrapper and wrapper.env
            is_same = inner is env and env.episode_parts is episode
            if not is_same or episode.is_within_step or env.reward_name != self._reward:
                self._drop(index)
            elif wrappers or env.render_mode:
                watched[index] = playing
        return watched

    def _tell(
        self, watched: dict[int, _Playing], actions: Any, rewards: Floats, reports: Floats
    ) -> None:
        """Pass the kernel's steps on to the renderers and the wrappers."""
        rows, paid = (reports[:RELATIVE].T.tolist(), rewards.tolist()) if watched else ([], [])
        for index, (wrappers, env, episode) in watched.items():
            if not rows[index][ITERATION]:
                continue
            if env.render_mode:
                episode.trace.record(actions[index], paid[index], rows[index])
            for wrapper in wrappers:
                if stand_in := self._stand_ins.get(type(wrapper)):
                    stand_in(wrapper, paid[index])

    def _drop(self, index: int) -> None:
        self._players[index] = 0  # first, so that no interrupt leaves an address without its owner
        self._playing[index] = None

    def _follow(self, index: int, env: Any) -> None:
        """After a step in Python, leave the next ones to the kernel if it can take them."""
        self._drop(index)
        wrappers = []
        while type(env) in self._passable:
            wrappers.append(env)
            env = env.env
        if type(env) is not BDOAEnv or _kind_of(env) != (self._features, self._reward):
            return
        is_patched = any("step" in vars(each) for each in (*wrappers, env))
        if (
            (episode := env.episode_parts)
            and episode.player
            and episode.player.address
            and not is_patched
        ):
            self._playing[index] = _Playing(wrappers, env, episode)
            self._players[index] = episode.player.address
            if self._workers.threads > 1:
                self._forerunner.follow(index, env)


def _kind_of(env: gym.Env[Any, Any]) -> tuple[int, str]:
    """Return what the envs of a slice have in common: the number of features, and the reward."""
    return (
        (len(env.feature_names), env.reward_name) if isinstance(env, BDOAEnv) else (0, "absolute")
    )


@typed_once
@kernel
def _step_slice(
    tour: Ints,
    first: int,
    taken: Bits,
    players: Ints,
    actions: Ints,
    observations: Observation,
    reports: Floats,
) -> int:
    """Step the envs of `tour[first:]` that no thread has taken. Stop at one that needs Python."""
    for stop in range(first, len(tour)):
        index = tour[stop]
        if _take(taken, index):
            player, action = players[index], actions[index]
            if not (
                player and call_play(player, action, False, observations[index], reports, index)
            ):
                return stop
    return len(tour)


@intrinsic
def _take(_: Any, taken: Any, index: Any) -> Any:
    """Mark an item. Tell whether this thread is the one that did."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        item = builder.gep(context.make_array(taken)(context, builder, values[0]).data, values[1:])
        mark = context.get_constant(taken.dtype, 1)
        return builder.icmp_unsigned("!=", builder.atomic_rmw("xchg", item, mark, "acq_rel"), mark)

    return types.boolean(taken, index), generate
