"""What a lower bound proves, given the costs and the error of floating point."""

import math
from functools import cached_property

import numpy as np

from bdoa.arrays import Floats
from bdoa.search.kernels.layout import cost_step

_ROUNDING = 1e-12  # of the bound
_CANCELLATION = 1e-14  # of the terms that it was summed from
# With real costs a bound can only approach the optimum. The tolerance is the lesser of these.
_OF_THE_COVER = 1e-9
_OF_THE_RESOLUTION = 1e-3
_VISIBLE_GAP = 1e-3  # costs that differ by this are two costs, however large they are


class Prover:
    """Judges bounds on the covers of columns with these costs. It never raises one to a cover.

    Whole costs are proven exactly. Real costs are proven to within a billionth of the cover's cost
    and a thousandth of the `resolution`. A huge column inflates only the former, so where rounding
    hides differences that matter, nothing is proven.
    """

    def __init__(self, costs: Floats) -> None:
        self._costs = costs
        self.step = cost_step(costs)

    def rounded(self, bound: float, magnitude: float = 0.0) -> float:
        """Return a computed bound less its rounding error, raised to what a cover can cost.

        `magnitude` is the size of the terms in its sum, such as the multipliers' total.
        """
        if len(self._costs) == 1:  # every cover is this column
            return float(self._costs[0])
        safe = max(0.0, min(bound * (1 - _ROUNDING), bound - _CANCELLATION * magnitude))
        return math.ceil(safe / self.step) * self.step if self.step else safe

    def proves(self, rounded_bound: float, cost: float) -> bool:
        """Tell whether a bound from `rounded` shows a cover of this cost to be optimal."""
        if rounded_bound >= cost:
            return True
        if self.step or rounded_bound < cost * (1 - _OF_THE_COVER):
            return False
        return cost - rounded_bound <= self.negligible

    @property
    def negligible(self) -> float:
        """A difference of costs that may be lost to rounding, as that of 0.1 + 0.2 and 0.3 is.

        The search corrects larger errors only, so episodes on ordinary costs go by plain sums.
        """
        return _OF_THE_RESOLUTION * self.resolution

    @property
    def spread(self) -> float:
        """The largest cost over the resolution."""
        return float(self._costs.max()) / self.resolution

    @cached_property
    def resolution(self) -> float:
        """The greatest common divisor of whole costs. Of real ones, the least positive cost, or the
        median gap between neighbouring costs if that is less."""
        if self.step:
            return self.step
        costs = np.unique(self._costs[self._costs > 0])
        if (costs == np.floor(costs)).all():  # beyond 2⁵³, where no `step` is known
            return float(math.gcd(*map(int, costs)))
        gaps = np.diff(costs, prepend=0.0)
        gaps = gaps[gaps > np.minimum(_CANCELLATION * costs, _VISIBLE_GAP)]  # 0.1 + 0.2 is 0.3
        return float(min(gaps[0], np.sort(gaps)[(len(gaps) - 1) // 2]))
