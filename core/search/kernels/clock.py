"""The time limit of a search."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any


class Clock:
    """Starts when it is made. Without a limit, no time ever counts as spent.

    It is ahead by `borrowed`: the seconds of work that an earlier search did for this one, less
    those for which it was paused.
    """

    def __init__(self, limit: float | None) -> None:
        self._limit = limit
        self._started = perf_counter()
        self.borrowed = 0.0
        self._stopped_at: float | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes on from this reading, also later or on a machine with another counter."""
        return vars(self) | {"_started": perf_counter() - self._started}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _started=perf_counter() - state["_started"])

    def seconds(self) -> float:
        """Return its reading, with or without a limit."""
        if (stopped_at := self._stopped_at) is not None:
            return stopped_at
        return perf_counter() - self._started + self.borrowed

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop it, also for the other threads that read it."""
        started, self._stopped_at = perf_counter(), self.seconds()
        try:
            yield
        finally:
            self.borrowed -= perf_counter() - started
            self._stopped_at = None

    def elapsed(self) -> float:
        return 0.0 if self._limit is None else self.seconds()

    def left(self) -> float:
        return math.inf if self._limit is None else self._limit - self.elapsed()

    def share_spent(self) -> float:
        if self._limit is None:
            return 0.0
        elapsed = self.elapsed()
        return elapsed / self._limit if elapsed < self._limit else 1.0
