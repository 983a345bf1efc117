"""What the operators of `BDOAPlus-v1` share: the reduced instance, its cores and the incumbent.

Kernels count *effort*, the entries that they touch with weights fitted to CPU time. `Space` turns
effort into the work units of the budget.
"""

import copy
import math
from functools import cached_property

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.problem.instance import Instance
from bdoa.search.improvers.incumbent import COST, Incumbent, merge
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.layout import Lists, transpose
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.part import Part, price
from bdoa.search.relaxation.pricing import GREEDY_CORE, Pricing
from bdoa.search.relaxation.work import Meter
from bdoa.search.repairs.sweep import sweep_cover

_EFFORT_PER_UNIT = 1000
_WORK_PER_CALL = 20  # of a kernel from Python
_LINES_IN_CACHE = 100_000  # rows and columns
_LEAST_SLICE, _ENTRIES_PER_UNIT = 6000.0, 40
_CONVERGING_SLICES = 1.25  # the most work for the relaxation before the first cover
# With so many rows and this share of a time limit gone, the relaxation waits until there is a
# cover. A call of an operator may then take so many seconds for each row.
_MANY_ROWS, _HURRY_TIME_SHARE, _SECONDS_PER_ROW = 200_000, 0.05, 3e-6
_CALL_OVER_FIRST_COVER = 1.5  # no call of an operator takes much longer than the first cover did
_NARROW_WIDTH = 1.5  # with no more columns a row, even the narrowest core holds nearly all
_PENALTY_GAP = 100  # a factor between neighbouring costs, above which columns count as penalties
# One column on one row, in place of an instance of which the reductions left nothing.
_STAND_IN = Part(
    np.ones(1), Lists(np.arange(2, dtype=np.uint32), np.zeros(1, np.uint32)), np.arange(1), 1
)


def standard_slice(n_entries: int) -> float:
    """Return the work of a step at the default budget: 6 ms, and more on a large instance."""
    return max(_LEAST_SLICE, n_entries / _ENTRIES_PER_UNIT)


class Space(Pricing):
    """The reduced instance, its relaxation and cores, and the incumbent.

    Attributes:
        true: the reduced instance, whose costs the incumbent has.
        whole: the same with the costs of penalty columns lowered. Operators steer by it.
        proven: a lower bound from elsewhere than the relaxation.
        longest_call: about the most seconds that one call of an operator takes.
    """

    def __init__(
        self, reduction: Reduction, start: Mask | None, rng: np.random.Generator, clock: Clock
    ) -> None:
        solved, negligible = not reduction.part.n_rows, reduction.negligible
        part = _STAND_IN if solved else reduction.part
        self.true = part._replace(columns=np.arange(len(part.costs)))
        super().__init__(self.true._replace(costs=_lower_penalties(part)), part.costs, rng, clock)
        self.proven = 0.0
        self._cores: dict[tuple[float, int], tuple[int, Lists]] = {}
        # Effort takes longer where the state of the search no longer fits the processor's cache.
        self.strain = math.sqrt(1 + (part.n_rows + len(part.costs)) / _LINES_IN_CACHE)
        if part.n_rows >= _MANY_ROWS and clock.share_spent() >= _HURRY_TIME_SHARE:
            self.incumbent = Incumbent.of(self.true, sweep_cover(self.whole), negligible)
            self.longest_call = _SECONDS_PER_ROW * part.n_rows
        else:
            self.converge(most_work=_CONVERGING_SLICES * standard_slice(part.n_entries))
            started = clock.elapsed()
            self.incumbent = Incumbent.of(self.true, self._greedy_cover(), negligible)
            self.longest_call = _CALL_OVER_FIRST_COVER * (clock.elapsed() - started)
        if solved:
            self.incumbent.tally[COST] = 0
        elif start is not None:
            self.offer(start)

    @property
    def lower_bound(self) -> float:
        return max(super().lower_bound, self.proven)

    @property
    def optimal(self) -> bool:
        return self.proves(self.incumbent.cost)

    @property
    def has_narrow_cores(self) -> bool:
        """Whether cores leave columns out, so that it matters which they hold."""
        return not self.sees_all(_NARROW_WIDTH)

    @cached_property
    def instance(self) -> Instance:
        """The reduced instance, for operators that are written in Python."""
        return self.true.as_instance("reduced")

    def fork(self, rng: np.random.Generator) -> "Space":
        """Return a space for another thread. It shares all but the incumbent, `rng` and meter."""
        fork = copy.copy(self)
        fork.incumbent, fork.rng, fork.meter = self.incumbent.copy(), rng, Meter()
        return fork

    def catch_up(self, original: "Space") -> None:
        """Take the latest cores and bound from the space of which this is a fork."""
        own = {"incumbent": self.incumbent, "rng": self.rng, "meter": self.meter}
        vars(self).update(vars(original) | own)

    def offer(self, columns: Mask) -> None:
        """Let the incumbent take what is no dearer from these columns."""
        self.charge(merge(self.incumbent, columns))

    def offer_columns(self, columns: Ints) -> None:
        marked = np.zeros(len(self.whole.costs), np.bool_)
        marked[columns] = True
        self.offer(marked)

    def effort_of(self, work: float) -> int:
        return max(1, int(work * _EFFORT_PER_UNIT / self.strain))

    def charge(self, effort: int) -> None:
        self.meter.spent += _WORK_PER_CALL + effort * self.strain / _EFFORT_PER_UNIT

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

    def _greedy_cover(self) -> Mask:
        core = self.core(*GREEDY_CORE, np.zeros(0, np.int64))
        everything = np.ones(self.whole.n_rows, np.bool_)
        cover = np.zeros(len(self.whole.costs), np.bool_)
        cover[complete(core, self.relaxation.multipliers, everything, self.meter)] = True
        return cover


def _lower_penalties(part: Part) -> Floats:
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
    lowered = costs.copy()
    lowered[dear] = 2 * (worth[dear].max() + ordinary) * (1 + np.log(costs[dear] / least))
    return np.minimum(lowered, costs)
