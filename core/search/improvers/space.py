"""What the operators of `BDOAPlus-v1` share, and what makes an operator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdoa.arrays import Floats
from bdoa.problem.instance import Instance
from bdoa.search.improvers.incumbent import Incumbent, merge
from bdoa.search.improvers.plus_v0_workspace import GREEDY_CORE
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.part import Mask, Part, price
from bdoa.search.relaxation.pricing import Pricing
from bdoa.search.repairs.sweep import sweep_cover

_EFFORT_PER_UNIT = 1000
_LINES_IN_CACHE = 100_000
# With so many rows and little time, the relaxation waits until there is a cover.
_MANY_ROWS, _SECONDS_PER_ROW = 200_000, 3e-6
_PENALTY_GAP = 100


def standard_slice(n_entries: int) -> float:
    """Return the work of a step at the default budget: 6 ms, and more on a large instance."""
    return max(6000.0, n_entries / 40)


class Space(Pricing):
    """The reduced instance, its relaxation and cores, and the incumbent.

    Operators steer by `whole`, in which penalty costs are tamed. The incumbent has the true costs.
    """

    def __init__(self, part: Part, start: Mask | None, rng: np.random.Generator, clock: Clock):
        self.true = part._replace(columns=np.arange(len(part.costs)))
        super().__init__(self.true._replace(costs=_tamed(part)), part.costs, rng, clock)
        self.proven = 0.0
        self._cores: dict[tuple[float, int], tuple[int, Lists]] = {}
        # Effort takes longer where the state of the search no longer fits the processor's cache.
        self.strain = math.sqrt(1 + (part.n_rows + len(part.costs)) / _LINES_IN_CACHE)
        if part.n_rows >= _MANY_ROWS and clock.share_spent() >= 0.05:
            self.incumbent = Incumbent.of(self.true, sweep_cover(self.whole))
            self.longest_call = _SECONDS_PER_ROW * part.n_rows
        else:
            self.converge(most_work=1.25 * standard_slice(part.n_entries))
            started = clock.elapsed()
            core = self.core(*GREEDY_CORE, np.zeros(0, np.int64))
            everything = np.ones(part.n_rows, np.bool_)
            cover = np.zeros(len(part.costs), np.bool_)
            cover[complete(core, self.relaxation.multipliers, everything, self.meter)] = True
            self.incumbent = Incumbent.of(self.true, cover)
            # No single call of an operator takes much longer than this first cover did.
            self.longest_call = 1.5 * (clock.elapsed() - started)
        if start is not None:
            self.offer(start)

    @property
    def lower_bound(self) -> float:
        return max(super().lower_bound, self.proven)

    @property
    def optimal(self) -> bool:
        return self.proves(self.incumbent.cost)

    @cached_property
    def instance(self) -> Instance:
        """The reduced instance, for operators that are written in Python."""
        return self.true.as_instance("reduced")

    def offer(self, columns: Mask) -> None:
        """Let the incumbent take what is no dearer from these columns."""
        self.charge(merge(self.incumbent, columns))

    def effort_of(self, work: float) -> int:
        return max(1, int(work * _EFFORT_PER_UNIT / self.strain))

    def charge(self, effort: int) -> None:
        self.meter.spent += 20 + effort * self.strain / _EFFORT_PER_UNIT

    def sees_all(self, width: float) -> bool:
        """Tell whether a core of this width holds every column."""
        return width * self.whole.n_rows >= len(self.whole.costs)

    def columns_of(self, width: float, per_row: int) -> Lists:
        """Return each row's columns in the present core of this size."""
        pricing = self.pricing
        if self.sees_all(width):
            width, per_row, pricing = len(self.whole.costs), 1, 0
        if self._cores.get((width, per_row), (None,))[0] != pricing:
            places = self.places(width, per_row).astype(np.uint32)
            starts, items = transpose(self.whole.rows_of, places, self.whole.n_rows)
            self._cores[width, per_row] = pricing, Lists(starts, places[items])
            self.charge(6 * len(items))
        return self._cores[width, per_row][1]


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
    name: str

    def identity(self, space: Space) -> Hashable:
        """Operators that would do the same on an instance have one identity, and share a task."""
        return self

    @abstractmethod
    def begin(self, space: Space) -> Task: ...


def _tamed(part: Part) -> Floats:
    """Return the costs, with those of penalty columns lowered to where they just deter.

    Costs of very different sizes would set the scale of every step size and weight. A penalty
    column is one above the first wide gap in the costs below which most rows have a column.
    """
    costs = part.costs
    if costs.max() <= _PENALTY_GAP * costs.min():
        return costs
    cheapest = costs[part.least_per_row(costs, 1)[:, 0]]
    levels = np.unique(costs[costs >= np.sort(cheapest)[len(cheapest) // 4]])
    gaps = np.flatnonzero(levels[1:] > _PENALTY_GAP * levels[:-1])
    if not gaps.size:
        return costs
    ordinary, least = levels[gaps[0] : gaps[0] + 2]
    dear = costs > ordinary
    worth = -price(part._replace(costs=0 * costs), np.where(cheapest > ordinary, 0, cheapest))
    tamed = costs.copy()
    tamed[dear] = 2 * (worth[dear].max() + ordinary) * (1 + np.log(costs[dear] / least))
    return np.minimum(tamed, costs)
