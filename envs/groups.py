"""Paired starts: a group of envs starts and ends each episode together."""

import warnings
from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np

from bdoa.envs.env import BDOAEnv
from bdoa.envs.sources import Playlist

_ONE_LENGTH = "paired starts need episodes of one length"


class Group:
    """The envs at `places` of a vector env. It draws their starts, and checks that they keep to it.

    It goes through the instances in a cycle by itself, since an env begins its own cycle anew at
    each seeded reset.
    """

    def __init__(self, envs: Sequence[gym.Env[Any, Any]], places: range) -> None:
        self.places = places
        self._members = [cast(BDOAEnv, envs[place].unwrapped) for place in places]
        for env in self._members:
            is_paper = isinstance(env, BDOAEnv) and env.variant.record.loop == "paper"
            if not is_paper or env.settings.time_limit is not None:
                raise ValueError(f"{_ONE_LENGTH}: no BDOAPlus or time limit")
        self._name = f"envs {places[0]} to {places[-1]}"
        self._stream = np.random.default_rng()
        self._playlist, self._turn = self._members[0].playlist, 0
        self._playlists: list[Playlist] = []
        self._checked: list[object] = [None] * len(places)

    def draw_start(self, seed: int | None, has_instance: bool) -> tuple[int, dict[str, Any]]:
        """Return the seed and the options for each member's reset. `seed` fixes all to come."""
        self._follow_playlists()
        if seed is not None:
            self._stream, self._turn = np.random.default_rng(seed), 0
        instance = self._playlist.at(self._turn, self._stream)
        self._turn += not has_instance
        return int(self._stream.integers(2**63)), {"instance": instance}

    def check_start(self) -> None:
        """Refuse new episodes that differ, whoever reset them."""
        if (episodes := [env.episode for env in self._members]) == self._checked:
            return
        first, *others = self._members
        for env in others:
            alike = env.instance is first.instance or (
                env.instance.fingerprint == first.instance.fingerprint
            )
            starts = [(each.search.iteration, each.search.first_cost) for each in (env, first)]
            if not alike or starts[0] != starts[1]:
                raise ValueError(
                    f"{self._name} are paired, but did not start alike: reset them together with "
                    f"the same options, and let wrappers pass on `seed` and `options`"
                )
        self._checked = list(episodes)

    def has_ended(self, dones: Sequence[bool]) -> bool:
        ended = [place for place in self.places if dones[place]]
        if 0 < len(ended) < len(self.places):
            raise ValueError(
                f"{_ONE_LENGTH}, but of {self._name}, env {ended[0]} ended before the others: "
                f"leave out the wrapper that ends episodes, or `paired`"
            )
        return bool(ended)

    def _follow_playlists(self) -> None:
        """Play what any member has been given since the last start."""
        given = [env.playlist for env in self._members]
        new = [each for each in given if each not in self._playlists]
        if new:
            self._playlist, self._playlists, self._turn = new[0], given, 0
        if any(each.contents() != self._playlist.contents() for each in new[1:]):
            first = self.places[given.index(self._playlist)]
            warnings.warn(
                f"{self._name} are paired, but were given different instances: all play those of "
                f"env {first}",
                stacklevel=2,
            )


def advantages(rewards: Any, size: int) -> Any:
    """Return each reward less the mean of the others in its group."""
    grouped = rewards.reshape(-1, size)
    others = (grouped.sum(axis=1, keepdims=True) - grouped) / (size - 1)
    return (grouped - others).ravel()
