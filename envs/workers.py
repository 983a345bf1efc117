"""Long-lived threads that run one job per environment. The kernels release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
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
        self._pools: dict[int, ThreadPoolExecutor] = {}  # by process
        self._running: list[Future[None]] = []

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
        if os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(self.threads - 1, "bdoa-env")}
        self._running = []
        try:
            for place in range(1, self.threads):
                self._running.append(self._pools[os.getpid()].submit(work, place))
            work(0)
        finally:
            self.settle()
        while self._running:
            self._running.pop().result()

    def settle(self) -> None:
        """Wait until no env is in a job. One may be, if Ctrl-C cut the last wait short."""
        for job in self._running if os.getpid() in self._pools else ():
            job.exception()

    def close(self) -> None:
        if pool := self._pools.pop(os.getpid(), None):
            pool.shutdown()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
