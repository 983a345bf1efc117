"""Steps many envs of the paper's loop with one call of a kernel on each thread.

The kernel takes every step that needs nothing of Python. It hands back the others, one at a time:
an episode's last step, the first use of a repair on an instance, and all steps of an env with a
user's move, repair or wrapper, or with a time limit.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker
from numba import types

from bdoa.arrays import Bits, Floats, Ints
from bdoa.envs.env import BDOAEnv, Episode
from bdoa.envs.observation import Observation
from bdoa.envs.player import BEST_COST, IMPROVEMENT, INFO_KEYS, PROGRESS, RELATIVE, call_play
from bdoa.envs.rendering import History
from bdoa.envs.rewards import REWARDS
from bdoa.envs.workers import Workers
from bdoa.search.kernels.jit import intrinsic, kernel, typed_once

_IDLE_WRAPPERS = (OrderEnforcing, PassiveEnvChecker)  # they do nothing after an env's first step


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


class Slices:
    """Steps envs like `first` for a vector env, which does the work of the wrappers `served`."""

    def __init__(self, first: gym.Env[Any, Any], workers: Workers, *served: type) -> None:
        self._arguments = (first, workers, *served)
        self._workers, self._tours = workers, np.array(workers.tours)
        self._passable = {*served, *_IDLE_WRAPPERS}
        self._kind = _kind_of(first.unwrapped)
        # For each env that the kernel may step: its outermost wrapper, itself and its episode.
        self._playing: list[tuple[object, BDOAEnv, Episode] | None] = [None] * workers.count
        self._players = np.zeros(workers.count, np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return Slices, self._arguments

    def step(
        self, envs: Sequence[gym.Env[Any, Any]], actions: Any, in_python: Callable[[int], Any]
    ) -> Steps:
        """Step each env by the kernel, or else by `in_python(index)`."""
        self._workers.settle()
        (features, reward), count, others = self._kind, len(envs), dict[int, Any]()
        observations = np.zeros((count, features), np.float32)
        reports = np.zeros((RELATIVE + 1, count))

        def step_in_python(index: int) -> None:
            others[index] = in_python(index)
            self._follow(index, envs[index])

        def work(place: int) -> None:
            tour, stop = self._tours[place], -1
            arrays = (taken, self._players, numbers, observations, reports)
            while (stop := _step_slice(tour, stop + 1, *arrays)) < count:
                step_in_python(int(tour[stop]))

        drawn = self._check_episodes(envs)
        chosen = np.array(actions if any(self._playing) else ())
        if chosen.shape == (count,) and chosen.dtype.kind in "iub":
            taken, numbers = np.zeros(count, np.uint8), chosen.astype(np.int64, copy=False)
            self._workers.share(work)
        else:
            self._workers.map(step_in_python)
        for index, history in drawn:
            if index not in others:
                standing = reports.item(PROGRESS, index), reports.item(BEST_COST, index)
                history.record(actions[index], *standing)
        gains = reports[IMPROVEMENT].copy(), reports[RELATIVE], 1 - reports[PROGRESS]
        return Steps(others, observations, REWARDS[reward](*gains), reports)

    def _check_episodes(self, envs: Sequence[object]) -> list[tuple[int, History]]:
        """Drop the envs that were reset or replaced from outside. Return those that render."""
        drawn = []
        for index, playing in enumerate(self._playing):
            if playing:
                outermost, env, episode = playing
                if env.episode is not episode or outermost is not envs[index]:
                    self._playing[index], self._players[index] = None, 0
                elif env.render_mode:
                    drawn.append((index, episode.history))
        return drawn

    def _follow(self, index: int, outermost: Any) -> None:
        """After a step in Python, leave the next ones to the kernel if it can take them."""
        env, playing, address = outermost, None, 0
        while type(env) in self._passable:
            env = env.env
        episode = env.episode if type(env) is BDOAEnv and _kind_of(env) == self._kind else None
        if episode and episode.player and episode.player.address:
            playing, address = (outermost, env, episode), episode.player.address
        self._playing[index], self._players[index] = playing, address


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
