"""Further threads for a search of `BDOAPlus-v1`, which run other operators beside it.

Kernels write to an incumbent without the GIL, so each thread has its own. It hands each gain to the
team's best cover at once, and takes up the others' gains then and between its slices. All else is
shared: the instance, the relaxation and the cores, and the operators' states, which a thread holds
for a slice.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import lru_cache

import numpy as np

from bdoa.search.improvers.protocol import Operator, Runner
from bdoa.search.improvers.space import Space
from bdoa.search.loops.plus_v1 import WORK_PER_CALL, PlusV1Search

# Gets a thread's last action and its gain, or None at the start, and returns the next action.
Chooser = Callable[[tuple[int, float] | None], int]

_MOST_REFUSALS = 24  # a thread that finds so many of its choices taken starts a second state of one


class Team:
    """Starts a thread for each chooser. The search's own thread must call `close` in the end."""

    def __init__(self, search: PlusV1Search, choosers: Sequence[Chooser]) -> None:
        self._search = search
        # A user's code is not written for threads, and the repairs share one population.
        self._runners = {
            action: runner
            for action, runner in enumerate(search.actions)
            if isinstance(search.settings.operators[action], Operator)
            and isinstance(runner, Runner)
        }
        self._holds = {runner: threading.Lock() for runner in self._runners.values()}
        self._led: Runner | None = None

        self._best_lock = threading.Lock()
        self._best = search.space.incumbent.chosen.copy()
        self._best_cost = self._reported_cost = search.space.incumbent.cost
        self.seconds_to_best = search.clock.seconds()

        self._closed = threading.Event()
        self._threads = ThreadPoolExecutor(len(choosers), "bdoa-search")
        spaces = [search.space.fork(rng) for rng in search.rng.spawn(len(choosers))]
        try:
            self._jobs = [
                self._threads.submit(self._help, space, choose)
                for space, choose in zip(spaces, choosers, strict=True)
            ]
        except BaseException:  # such as a system that allows no more threads
            self._closed.set()
            raise

    @contextmanager
    def leading(self, action: int) -> Iterator[None]:
        """Hold a step of the search itself. A thread that has its operator gives it up."""
        self._led = self._runners.get(action)
        with self._holds[self._led] if self._led else nullcontext():
            yield

    def report(self) -> None:
        """Hand over the search's gain. It takes up the others' at once if they end it."""
        space = self._search.space
        if space.incumbent.cost < self._reported_cost or space.proves(self._best_cost):
            self.gather()
        for job in self._jobs:
            if job.done():
                job.result()  # raises what its thread raised

    def gather(self) -> None:
        """Give the search the best of all threads."""
        self._exchange(self._search.space)
        self._reported_cost = self._search.space.incumbent.cost
        self._search.note_incumbent()

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown()
        self.report()

    def _help(self, space: Space, choose: Chooser) -> None:
        twin_of, last, refusals = lru_cache(1)(Runner.twin), None, 0
        while self._goes_on(space):
            action, gain = choose(last), 0.0
            runner = self._runners.get(action)
            if runner and runner is not self._led and self._holds[runner].acquire(blocking=False):
                try:
                    gain, refusals = self._run_slice(runner, space), 0
                finally:
                    self._holds[runner].release()
            elif runner and refusals >= _MOST_REFUSALS:
                gain, refusals = self._run_slice(twin_of(runner), space), 0
            else:
                refusals += 1
            last = action, gain

    def _run_slice(self, runner: Runner, space: Space) -> float:
        self._exchange(space)
        search, gain = self._search, 0.0
        end = space.meter.spent + search.budget / search.steps
        while space.meter.spent < end and runner is not self._led and self._goes_on(space):
            space.catch_up(search.space)
            before = space.incumbent.cost
            runner.run(space, WORK_PER_CALL)
            if space.incumbent.cost < before:
                gain += before - space.incumbent.cost
                self._exchange(space)
        return gain

    def _goes_on(self, space: Space) -> bool:
        return not (self._closed.is_set() or space.optimal or self._search.is_short_of_time)

    def _exchange(self, space: Space) -> None:
        """Merge the team's best cover and a thread's own, and give both the result."""
        with self._best_lock:
            if not np.array_equal(self._best, space.incumbent.chosen):
                space.offer(self._best)
                self._best[:] = space.incumbent.chosen
                if space.incumbent.cost < self._best_cost:
                    self._best_cost = space.incumbent.cost
                    self.seconds_to_best = space.clock.seconds()
