"""The time limit of a search."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    """Starts when it is made. Without a limit, no time ever counts as spent.

    It is ahead by `borrowed`: the seconds of work that an earlier search did for this one, less
    those for which it was paused.
    """

    def __init__(self, limit: float | None) -> None:
        self._limit = limit
        self._started = perf_counter()
        self.borrowed = 0.0

    def seconds(self) -> float:
        """Return its reading, with or without a limit."""
        return perf_counter() - self._started + self.borrowed

    @contextmanager
    def paused(self) -> Iterator[None]:
        started = perf_counter()
        yield
        self.borrowed -= perf_counter() - started

    def elapsed(self) -> float:
        return 0.0 if self._limit is None else self.seconds()

    def left(self) -> float:
        return math.inf if self._limit is None else self._limit - self.elapsed()

    def share_spent(self) -> float:
        if self._limit is None:
            return 0.0
        elapsed = self.elapsed()
        return elapsed / self._limit if elapsed < self._limit else 1.0
