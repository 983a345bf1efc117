"""Long-lived threads that run one job per environment. The kernels release the GIL."""

import os
import weakref
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue
from threading import Thread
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
        self._helpers = _Helpers(0)
        self._is_busy = False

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
        if self._helpers.process != os.getpid() or not self._helpers.inboxes:
            self._helpers = _Helpers(self.threads - 1)
        self._is_busy = True
        try:
            answers = self._helpers.hand_out(work)
            work(0)
            errors = [answers.get() for _ in self._helpers.inboxes]
            self._is_busy = False
        finally:
            self.settle()
        if any(errors):
            raise next(filter(None, errors))

    def settle(self) -> None:
        """Wait until no env is in a job. One may be, if Ctrl-C cut the last wait short."""
        if self._is_busy and self._helpers.process == os.getpid():
            answers = self._helpers.hand_out(lambda _: None)  # which waits behind any other job
            for _ in self._helpers.inboxes:
                answers.get()
        self._is_busy = False

    def close(self) -> None:
        self.settle()
        helpers, self._helpers = self._helpers, _Helpers(0)
        helpers.close()


class _Helpers:
    """Threads that end when this is closed or gone.

    Ctrl-C can leave a lock of `ThreadPoolExecutor` held, or lose track of a job that it has begun.
    A `SimpleQueue` is written in C, and each of its calls happens whole or not at all.
    """

    def __init__(self, count: int) -> None:
        self.process = os.getpid()
        self.inboxes = [SimpleQueue[Any]() for _ in range(count)]
        self._threads = [
            Thread(target=_serve, args=numbered, name="bdoa-env", daemon=True)
            for numbered in enumerate(self.inboxes, 1)
        ]
        for inbox, thread in zip(self.inboxes, self._threads, strict=True):
            weakref.finalize(self, inbox.put, None)
            thread.start()

    def close(self) -> None:
        for inbox, thread in zip(self.inboxes, self._threads, strict=True):
            inbox.put(None)
            thread.join()

    def hand_out(self, work: Callable[[int], None]) -> SimpleQueue[BaseException | None]:
        """Return the queue that gets each thread's error, or None, when its work has ended."""
        answers = SimpleQueue[BaseException | None]()
        for inbox in self.inboxes:
            inbox.put((work, answers))
        return answers


def _serve(place: int, inbox: SimpleQueue[Any]) -> None:
    while job := inbox.get():
        try:
            job[0](place)
            job[1].put(None)
        except BaseException as error:
            job[1].put(error)
        del job  # which holds the envs


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
