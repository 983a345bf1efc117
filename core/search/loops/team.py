"""Further threads for a search of `BDOAPlus-v1`, which run its operators beside it.

Kernels write to an incumbent without the GIL, so each thread has its own. It hands each gain to the
team's best cover at once, and takes up the others' gains between its slices. All else is shared:
the instance, the relaxation, the cores, and the operators' states.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from bdoa.search.improvers.protocol import Operator, Runner
from bdoa.search.improvers.space import Space
from bdoa.search.loops.plus_v1 import WORK_PER_CALL, PlusV1Search

# Gets a thread's last action and its gain, or None at the start, and returns the next action.
Chooser = Callable[[tuple[int, float] | None], int]


class Team:
    """Starts a thread for each chooser. The search's own thread must call `close` in the end."""

    def __init__(self, search: PlusV1Search, choosers: Sequence[Chooser]) -> None:
        self._search = search
        self._actions = tuple(search.actions)
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._busy: set[Runner] = set()
        self._idle_twins: list[tuple[Runner, Runner]] = []
        self._best = search.space.incumbent.chosen.copy()
        self._best_cost = self._reported_cost = search.space.incumbent.cost
        self.seconds_to_best = search.clock.seconds()
        self._threads = ThreadPoolExecutor(len(choosers), "bdoa-search")
        streams = search.rng.spawn(len(choosers))
        spaces = [search.space.fork(rng) for rng in streams]
        self._jobs = [
            self._threads.submit(self._help, *each) for each in zip(spaces, choosers, strict=True)
        ]

    @contextmanager
    def leading(self, action: int) -> Iterator[None]:
        """Hold a step of the search itself, which no other thread may share a state with."""
        own = self._actions[action]
        if not isinstance(own, Runner):
            yield
            return
        with self._borrowed(own) as self._search.actions[action]:
            yield
        self._search.actions[action] = own

    def report(self) -> None:
        """Hand over the search's gain. It takes up the others' at once if they end it."""
        space = self._search.space
        if space.incumbent.cost < self._reported_cost or space.proves(self._best_cost):
            self.gather()
        for job in self._jobs:
            if job.done():
                job.result()

    def gather(self) -> None:
        """Give the search the best of all threads."""
        self._exchange(self._search.space)
        self._reported_cost = self._search.space.incumbent.cost
        self._search.note_incumbent()

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown()
        self.gather()
        self.report()

    def _help(self, space: Space, choose: Chooser) -> None:
        search, last = self._search, None
        while self._goes_on(space):
            action = choose(last)
            self._exchange(space)
            before, runner = space.incumbent.cost, self._actions[action]
            # A user's code is not written for threads, and the repairs share one population.
            if isinstance(search.settings.operators[action], Operator) and isinstance(
                runner, Runner
            ):
                with self._borrowed(runner) as own:
                    self._run_slice(own, space)
            last = action, before - space.incumbent.cost
        self._exchange(space)

    def _run_slice(self, runner: Runner, space: Space) -> None:
        search = self._search
        end = space.meter.spent + search.budget / search.steps
        while space.meter.spent < end and self._goes_on(space):
            space.catch_up(search.space)
            before = space.incumbent.cost
            runner.run(space, WORK_PER_CALL)
            if space.incumbent.cost < before:
                self._exchange(space)

    def _goes_on(self, space: Space) -> bool:
        return not (self._closed.is_set() or space.optimal or self._search.is_short_of_time)

    def _exchange(self, space: Space) -> None:
        """Merge the team's best cover and a thread's own, and give both the result."""
        with self._lock:
            if not np.array_equal(self._best, space.incumbent.chosen):
                space.offer(self._best)
                self._best[:] = space.incumbent.chosen
                if space.incumbent.cost < self._best_cost:
                    self._best_cost = space.incumbent.cost
                    self.seconds_to_best = space.clock.seconds()

    @contextmanager
    def _borrowed(self, runner: Runner) -> Iterator[Runner]:
        """Lend an operator's state, or if that is busy a twin. A new twin displaces an idle one."""
        with self._lock:
            taken = runner
            if runner in self._busy:
                same = [pair for pair in self._idle_twins if pair[0] is runner]
                taken = same[0][1] if same else runner.twin()
                for pair in (same or self._idle_twins)[:1]:
                    self._idle_twins.remove(pair)
            self._busy.add(taken)
        yield taken
        with self._lock:
            self._busy.remove(taken)
            if taken is not runner:
                self._idle_twins.append((runner, taken))
