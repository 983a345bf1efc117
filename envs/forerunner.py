"""Generates and prepares a vector env's next instances, while its kernels take the steps.

That work needs the GIL. At a reset all threads would queue for it, whereas a step's kernels leave
it free. Which instance comes next is a guess, and a wrong one changes no episode.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from bdoa.envs.observers.paper import features_of
from bdoa.envs.sources import MADE_AHEAD, Fresh
from bdoa.problem.generators import generate
from bdoa.problem.protocol import Problem, problem_name
from bdoa.search.kernels.clock import Clock
from bdoa.search.loops.iteration import DRAWS_PER_ITERATION
from bdoa.search.loops.paper import bdoa_on


class Forerunner:
    """Serves the envs of one vector env, which it knows by their indices."""

    def __init__(self) -> None:
        self._guesses: dict[int, tuple[int, Fresh | None]] = {}  # each with its episode's number
        self._jobs: dict[int, Iterator[bool]] = {}
        self._held: dict[int, Problem] = {}  # which keeps them in `MADE_AHEAD`

    def follow(self, index: int, env: Any) -> None:
        """Guess once in each episode of an env. No kernel may be stepping it meanwhile."""
        episode, last = self._guesses.get(index, (None, None))
        if episode == env.episode_parts.number:
            return
        guess = _next_draw(env)
        self._guesses[index] = env.episode_parts.number, guess
        self._jobs.pop(index, None)
        # A caller who seeds each reset makes every guess wrong, and so gets no further work.
        if guess and (not last or problem_name(env.instance).endswith(f"-{last.seed}")):
            self._jobs[index] = self._pieces(index, env, guess)

    def work(self, has_time: Callable[[], bool]) -> None:
        """Do short pieces of the work while there is time. Only one thread may call this."""
        for index, job in self._jobs.copy().items():
            while (is_in_time := has_time()) and next(job, False):
                pass
            if not is_in_time:
                return
            if self._jobs.get(index) is job:
                self._jobs.pop(index, None)

    def _pieces(self, index: int, env: Any, guess: Fresh) -> Iterator[bool]:
        """Do what a reset and each repair's first use would do. Caches keep it for the instance."""
        instance = self._held[index] = generate(*guess)
        features_of(instance)
        scratch = bdoa_on(instance, env.settings, np.random.default_rng(0), Clock(None))
        for action in env.episode_parts.player.prepared():
            yield True
            scratch.kernel_of(action, ahead=True)
        MADE_AHEAD[guess] = instance


def _next_draw(env: Any) -> Fresh | None:
    """Return what an env will generate next. A kernel's steps take a known number of draws."""
    if not (env.playlist.has_families and all(env.profile.compiled)):
        return None
    rng, steps_left = deepcopy(env.np_random), env.settings.iterations - env.search.iteration
    rng.bit_generator.random_raw(DRAWS_PER_ITERATION * max(steps_left, 0), output=False)
    guess: Fresh | None = env.playlist.foresee(rng)
    return guess
