"""Paired starts: a group of envs starts and ends each episode together."""

import warnings
from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from typing import Any, cast

import gymnasium as gym
import numpy as np

from bdoa.envs.env import BDOAEnv
from bdoa.envs.sources import Playlist
from bdoa.user.problems import fingerprint_of

_Envs = Sequence[gym.Env[Any, Any]]
_ONE_LENGTH = "paired starts need episodes of one length"


class PairedGroup:
    """The envs at `places` of a vector env. It draws their starts, and checks that they hold."""

    def __init__(self, envs: _Envs, places: range) -> None:
        self._places = places
        for env in self._members(envs):
            is_paper = isinstance(env, BDOAEnv) and env.variant.record.loop == "paper"
            if not is_paper or env.settings.time_limit is not None:
                raise ValueError(f"{_ONE_LENGTH}: no BDOAPlus-v1 or time limit")
        self._name = f"envs {places[0]} to {places[-1]}"
        self._stream = np.random.default_rng()
        self._first_seed: int | None = None  # of the first env, as the last start left it
        self._playlists: list[Playlist] = []
        self._checked: list[object] = []

    def start(self, envs: _Envs, seed: int | None, reset: Callable[[int, int], None]) -> None:
        """Call `reset(place, seed)` for each env. A `seed` fixes all starts from now on."""
        members = self._members(envs)
        self._agree_on_playlist(members)
        if seed is not None:
            self._stream = np.random.default_rng(seed)
            for playlist in self._playlists:
                playlist.played = 0
        elif members[0].np_random_seed != self._first_seed:  # it was seeded from outside since
            self._stream = deepcopy(members[0].np_random)
        instance = copy(self._playlists[0]).draw(self._stream)
        shared_seed = int(self._stream.integers(2**63))
        for place, env, own in zip(self._places, members, self._playlists, strict=True):
            # A seeded reset would rewind the env's own playlist. An option or a wrapper still
            # overrides this one.
            env.playlist = lent = Playlist(instance)
            try:
                reset(place, shared_seed)
            finally:
                if env.playlist is lent:
                    env.playlist = own
                    own.played += lent.played
        self._first_seed = members[0].np_random_seed

    def check_start(self, envs: _Envs) -> None:
        """Refuse new episodes that differ, whoever reset them."""
        members = self._members(envs)
        if (episodes := [env.episode_parts for env in members]) == self._checked:
            return
        is_shared = all(env.instance is members[0].instance for env in members)
        prints = () if is_shared else {fingerprint_of(env.instance) for env in members}
        starts = {(env.search.iteration, env.search.first_cost) for env in members}
        if len(starts) > 1 or len(prints) > 1:
            raise ValueError(
                f"{self._name} are paired, but did not start alike: reset them together with the "
                f"same options, and let wrappers pass on the seed"
            )
        self._checked = list(episodes)

    def has_ended(self, dones: Sequence[bool]) -> bool:
        ended = [place for place in self._places if dones[place]]
        if 0 < len(ended) < len(self._places):
            raise ValueError(
                f"{_ONE_LENGTH}, but of {self._name}, env {ended[0]} ended before the others: "
                f"leave out the wrapper that ends episodes, or `paired`"
            )
        return bool(ended)

    def _members(self, envs: _Envs) -> list[BDOAEnv]:
        return [cast(BDOAEnv, envs[place].unwrapped) for place in self._places]

    def _agree_on_playlist(self, members: list[BDOAEnv]) -> None:
        """Give all members the instances that any has been given since the last start."""
        given = [env.playlist for env in members]
        if new := [each for each in given if each not in self._playlists]:
            if any(each.contents() != new[0].contents() for each in new[1:]):
                warnings.warn(
                    f"{self._name} are paired, but were given different instances: all play those "
                    f"of env {self._places[given.index(new[0])]}",
                    stacklevel=2,
                )
            self._playlists = [copy(new[0]) for _ in members]
            for env, playlist in zip(members, self._playlists, strict=True):
                env.playlist = playlist


def advantages(rewards: Any, size: int) -> Any:
    """Return each reward less the mean of the others in its group."""
    grouped = rewards.reshape(-1, size)
    others = (grouped.sum(axis=1, keepdims=True) - grouped) / (size - 1)
    return (grouped - others).ravel()
