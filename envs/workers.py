"""Long-lived threads that run one job per environment. The kernels release the GIL."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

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
        self._chunks = [
            range(place * count // self.threads, (place + 1) * count // self.threads)
            for place in range(self.threads)
        ]
        self._helpers: list[_Helper] = []
        self._process: int | None = None
        self._running: _Batch[Any] | None = None
        weakref.finalize(self, _dismiss, self._helpers)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.count, self.threads)

    def map(self, job: Callable[[int], _Result]) -> list[_Result]:
        """Return the results in order, or raise a job's error once no job is running."""
        if self.threads == 1:
            return [job(index) for index in range(self.count)]
        if self._process != os.getpid():
            self._helpers[:] = [_Helper(place) for place in range(1, self.threads)]
            self._process = os.getpid()
        elif self._running:  # Ctrl-C cut the last wait short, so an env may still be in a job
            self._running.wait()
        batch = _Batch(job, self._chunks)
        for helper in self._helpers:
            helper.inbox.put(batch)
        self._running = batch
        batch.work(0)
        batch.wait()
        self._running = None
        if batch.errors:
            raise batch.errors[0]
        return batch.results

    def close(self) -> None:
        helpers = self._helpers.copy()
        _dismiss(self._helpers)
        self._process = None
        for helper in helpers:
            helper.join()


class _Batch(Generic[_Result]):
    def __init__(self, job: Callable[[int], _Result], chunks: list[range]) -> None:
        self._job = job
        self._waiting = [deque(chunk) for chunk in chunks]
        self.results: list[Any] = [None] * chunks[-1].stop
        self.errors: list[BaseException] = []
        self._busy = set(range(1, len(chunks)))
        self._signals: SimpleQueue[None] = SimpleQueue()

    def work(self, place: int) -> None:
        """Run a thread's own chunk, which its core has cached, then what the others have left."""
        try:
            self._drain(self._waiting[place].popleft)
            for chunk in self._waiting:
                if chunk:
                    self._drain(chunk.pop)
        except BaseException as error:
            self.errors.append(error)
        if place:
            self._busy.remove(place)
            self._signals.put(None)

    def wait(self) -> None:
        while self._busy:
            self._signals.get()

    def _drain(self, take: Callable[[], int]) -> None:
        while not self.errors:
            try:
                index = take()
            except IndexError:
                return
            self.results[index] = self._job(index)


class _Helper(threading.Thread):
    def __init__(self, place: int) -> None:
        super().__init__(name=f"bdoa-env-{place}", daemon=True)
        self.inbox: SimpleQueue[_Batch[Any] | None] = SimpleQueue()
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
