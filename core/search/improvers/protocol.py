"""What makes an operator of `BDOAPlus-v1`: a user's `Improver`, or an `Operator` of our own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from time import perf_counter
from typing import Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Floats, Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance
from bdoa.search.improvers.space import Space
from bdoa.search.repairs.protocol import checked_cover, name_of
from bdoa.search.repairs.repairer import lending

WORK_PER_ANSWER = 50.0  # of checking and merging what an operator returns


class Improver(Protocol):
    """Works on the incumbent. It is called again and again until its slice is spent.

    An attribute `name` labels it. An attribute `work` is what a call costs, in work units of about
    1 µs. Without one, a call costs the time that it took, and episodes no longer replay exactly.
    """

    def improve(self, instance: Instance, cover: Ints, rng: np.random.Generator) -> ArrayLike:
        """Return the 0-based columns of a cover. Whatever in it is no dearer is taken over.

        `instance` is the reduced one, and `cover` its incumbent. Draw from `rng` only, so that
        seeds replay.
        """
        ...


def is_improver(operator: object) -> TypeGuard[Improver]:
    return hasattr(operator, "improve") and not isinstance(operator, type)


class Task(ABC):
    """An operator's state in one episode. `under_way` is the share done of a paused attempt."""

    under_way = 0.0

    def follow(self, space: Space) -> None:  # noqa: B027 (most tasks read the incumbent afresh)
        """Take note of an incumbent that is new to this task."""

    @abstractmethod
    def advance(self, space: Space, work: float) -> None:
        """Do some work, not much more than this, and charge it."""


@dataclass(frozen=True)
class Operator(ABC):
    """The constants of an operator that can pause. Its state is in the `Task` that it begins."""

    name: str

    def identity(self, space: Space) -> Hashable:
        """Operators that would do the same on an instance have one identity, and share a task."""
        return self

    @abstractmethod
    def begin(self, space: Space) -> Task: ...


@dataclass(frozen=True)
class OnCore:
    """An operator that sees `width` columns a row overall, and each row's best `per_row`."""

    name: str
    width: float
    per_row: int

    def __post_init__(self) -> None:
        check_range("width", self.width, 0, 1e6)
        check_count("per_row", self.per_row, 1)


class Runner:
    """Keeps an operator's task from slice to slice, and tells it of gains that others made."""

    def __init__(self, begin: Callable[[Space], Task]) -> None:
        self._begin = begin
        self._task: Task | None = None
        self._cost_seen = math.inf

    @property
    def under_way(self) -> float:
        return 0.0 if self._task is None else self._task.under_way

    def twin(self) -> "Runner":
        """Return a runner of the same operator, which starts afresh."""
        return Runner(self._begin)

    def run(self, space: Space, work: float) -> None:
        """Begin, follow or advance. Each can take long, so the loop sees the clock in between."""
        if self._task is None:
            self._task = self._begin(space)
            return
        if space.incumbent.cost < self._cost_seen:
            self._task.follow(space)
        else:
            self._task.advance(space, work)
        self._cost_seen = space.incumbent.cost


class ImproverTask(Task):
    """Calls a user's `Improver`."""

    def __init__(self, operator: Improver, _: Space) -> None:
        self._operator = operator
        self._memory: dict[object, Floats] = {}

    def advance(self, space: Space, work: float) -> None:
        instance, cover = space.instance, np.flatnonzero(space.incumbent.chosen)
        started = perf_counter()
        with lending(self._memory):
            answer = self._operator.improve(instance, cover, space.rng)
        space.meter.spent += WORK_PER_ANSWER + work_of_calls(self._operator, started, 1)
        space.offer_columns(checked_cover(instance, self._operator, answer))


def work_of_calls(operator: object, started: float, calls: float) -> float:
    """Return the work that a user's operator declares for its calls, or else their time."""
    if (work := getattr(operator, "work", None)) is None:
        return 1e6 * (perf_counter() - started)
    check_range(f"the work of {name_of(operator)!r}", work, 0)
    return float(work * calls)
