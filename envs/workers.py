"""Long-lived threads that run one job per environment. The kernels release the GIL."""

import os
import threading
import weakref
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, TypeVar

from bdoa.checks import check_count

_Result = TypeVar("_Result")


class Workers:
    """Runs `job(0)` to `job(count - 1)` on `threads` threads, the caller's among them.

    The threads start at first use, so a copy or a forked process gets its own.
    """

    def __init__(self, count: int, threads: int | None = None) -> None:
        if threads is not None:
            check_count("threads", threads, 1)
        self.count = count
        self.threads = min(count, threads or _usable_cores())
        bounds = [place * count // self.threads for place in range(self.threads + 1)]
        chunks = [range(*pair) for pair in pairwise(bounds)]
        # A thread does its own chunk, which its core has cached, and then what others have left.
        self.tours = [
            [*own, *(index for other in chunks if other != own for index in reversed(other))]
            for own in chunks
        ]
        self._helpers: list[_Helper] = []
        self._process: int | None = None
        self._running: _Batch | None = None
        weakref.finalize(self, _dismiss, self._helpers)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.count, self.threads)

    def map(self, job: Callable[[int], _Result]) -> list[_Result]:
        """Return the results in order, or raise a job's error once no job is running."""
        if self.threads == 1:
            return [job(index) for index in range(self.count)]
        results: list[Any] = [None] * self.count
        waiting = dict.fromkeys(range(self.count), True)

        def work(place: int) -> None:
            try:
                for index in self.tours[place]:
                    if waiting.pop(index, False):
                        results[index] = job(index)
            finally:
                waiting.clear()

        self.share(work)
        return results

    def share(self, work: Callable[[int], None]) -> None:
        """Run `work(place)` on each thread, for the tour at that place. Raise as `map` does."""
        if self.threads == 1:
            work(0)
            return
        self.settle()
        if self._process != os.getpid():
            self._helpers[:] = [_Helper(place) for place in range(1, self.threads)]
            self._process = os.getpid()
        batch = _Batch(work, self.threads)
        for helper in self._helpers:
            helper.inbox.put(batch)
        self._running = batch
        batch.work(0)
        batch.wait()
        self._running = None
        if batch.errors:
            raise batch.errors[0]

    def settle(self) -> None:
        """If Ctrl-C cut the last wait short, an env may still be in a job: wait for it."""
        if self._running and self._process == os.getpid():
            self._running.wait()

    def close(self) -> None:
        helpers = self._helpers.copy()
        _dismiss(self._helpers)
        self._process = None
        for helper in helpers:
            helper.join()


class _Batch:
    def __init__(self, work: Callable[[int], None], threads: int) -> None:
        self._work = work
        self.errors: list[BaseException] = []
        self._busy = set(range(1, threads))
        self._signals: SimpleQueue[None] = SimpleQueue()

    def work(self, place: int) -> None:
        try:
            self._work(place)
        except BaseException as error:
            self.errors.append(error)
        if place:
            self._busy.remove(place)
            self._signals.put(None)

    def wait(self) -> None:
        while self._busy:
            self._signals.get()


class _Helper(threading.Thread):
    def __init__(self, place: int) -> None:
        super().__init__(name=f"bdoa-env-{place}", daemon=True)
        self.inbox: SimpleQueue[_Batch | None] = SimpleQueue()
        self._place = place
        self.start()

    def run(self) -> None:
        while batch := self.inbox.get():
            batch.work(self._place)
            del batch  # its job refers to the vector env, which could else never be collected


def _dismiss(helpers: list[_Helper]) -> None:
    while helpers:
        helpers.pop().inbox.put(None)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
