"""The relaxation of a whole instance, its bound, and the cores that its reduced costs select.

A *core* is the few columns that an operator looks at. Its size is a pair: a width, for so many
columns of least reduced cost for each row of the instance, and a count of each row's own best.
"""

import math

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.clock import Clock
from bdoa.search.relaxation.multipliers import Relaxation
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.prover import Prover
from bdoa.search.relaxation.work import Meter

GREEDY_CORE = (2, 5)
DIVE_CORE = (12, 5)

_STEPS_PER_ROUND = 25  # gradient steps between two pricings of all columns
# The first refinement ends when the gap and the bound's rise are both within `_SETTLED`, after
# the usual rounds if the gap is below `_ROUGH`, and at the latest after the most rounds.
_SETTLED, _ROUGH = 0.003, 0.05
_USUAL_ROUNDS, _MOST_ROUNDS = 12, 36
_CONVERGING_TIME_SHARE = 0.3  # of a time limit; the rest is left to the operators
_JITTER = 0.05  # the usual noise on reduced costs, as a share of the costs
_ROWS_PER_GUEST = 25


class Pricing:
    """`true_costs` are those that the bound is judged by, and no less than those of `whole`.

    `pricing` counts the calls of `reprice`, so an operator can tell that its core is out of date.
    """

    def __init__(
        self, whole: Part, true_costs: Floats, rng: np.random.Generator, clock: Clock
    ) -> None:
        self.clock = clock
        self.rng = rng
        self.meter = Meter()
        self.whole = whole
        self.relaxation = Relaxation(whole, self.meter)
        self.bound = self.relaxation.bound
        self.pricing = 0
        self._magnitude = float(self.relaxation.multipliers.sum())
        self.prover = Prover(true_costs)
        self._keys: Floats = self.relaxation.reduced
        self._selections: dict[tuple[float, int], Ints] = {}

    @property
    def lower_bound(self) -> float:
        """The best bound so far, less rounding error, raised to a value that a cover can cost."""
        return self.prover.rounded(self.bound, self._magnitude)

    def proves(self, cost: float) -> bool:
        """Tell whether the bound shows a cover of this cost to be optimal."""
        return self.prover.proves(self.lower_bound, cost)

    def converge(self, most_work: float = math.inf) -> None:
        """Refine the relaxation until it is good enough to choose a core."""
        for rounds in range(_MOST_ROUNDS):
            before = self.bound
            self._refine()
            gap = self.relaxation.gap
            settled = gap < _SETTLED and self.bound < before * (1 + _SETTLED)
            if (
                settled
                or (rounds >= _USUAL_ROUNDS and gap < _ROUGH)
                or self.meter.spent > most_work
                or self.clock.share_spent() > _CONVERGING_TIME_SHARE
            ):
                break
        self._keys = self.relaxation.reduced

    def reprice(self) -> None:
        """Refine the relaxation and draw new cores from its reduced costs, with some noise."""
        self._refine()
        self.pricing += 1
        # The lowest set bit gives 1, 2, 1, 4, 1, 2, 1, 8...: mostly a little noise, rarely a lot.
        strength = _JITTER * (self.pricing & -self.pricing) * self.rng.random()
        noise = strength * self.rng.random(len(self._keys)) * self.whole.costs
        keys = self.relaxation.reduced + noise
        # A few columns take turns at the front, so that each gets into the cores some day.
        guests = self.whole.n_rows // _ROWS_PER_GUEST + 1
        turn = (self.pricing * guests + np.arange(guests)) % len(noise)
        keys[turn] = keys.min()
        self._keys, self._selections = keys, {}  # other threads may still use the old ones

    def places(self, width: float, per_row: int) -> Ints:
        """Return the present core of this size: see `Relaxation.select`."""
        if (width, per_row) not in self._selections:
            selected = self.relaxation.select(width, per_row, self._keys)
            self._selections[width, per_row] = np.flatnonzero(selected)
        return self._selections[width, per_row]

    def core(self, width: float, per_row: int, beside: Ints) -> Part:
        """Return the present core of this size, with some more columns."""
        core = self.whole.restrict(self._with(self.places(width, per_row), beside))[0]
        self.meter.sweep(core, 3)
        return core

    def _with(self, places: Ints, more: Ints) -> Ints:
        marked = np.zeros(len(self._keys), np.bool_)
        marked[places] = marked[more] = True
        return np.flatnonzero(marked)

    def _refine(self) -> None:
        self.relaxation.refine(_STEPS_PER_ROUND)
        if self.relaxation.bound > self.bound:
            self.bound = self.relaxation.bound
            self._magnitude = float(self.relaxation.multipliers.sum())
