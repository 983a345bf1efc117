"""What the operators of `BDOAPlus-v0` share: the relaxation, the cores and the incumbent."""

import math

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.search.improvers.plus_v0_dive import PlusV0Dive
from bdoa.search.improvers.walk import Walk
from bdoa.search.kernels.clock import Clock
from bdoa.search.relaxation.multipliers import Relaxation
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.pricing import DIVE_CORE, Pricing


def standard_step(instance: Instance) -> float:
    """Return the work of an ordinary step: a millisecond's, and more on a large instance."""
    return max(1000.0, len(instance.column_rows) / 250)


class Workspace(Pricing):
    """The incumbent is the cover that operators work on. Only a restart makes it dearer."""

    def __init__(self, instance: Instance, rng: np.random.Generator, clock: Clock) -> None:
        super().__init__(Part.whole(instance), instance.costs, rng, clock)
        self.standard_step = standard_step(instance)
        self.incumbent: Ints = np.zeros(0, np.int64)
        self.incumbent_cost = math.inf
        self.walks: dict[object, Walk] = {}
        self.dives: dict[object, PlusV0Dive] = {}

    def pool(self) -> Relaxation:
        """Return the relaxation on a wide core that holds the incumbent."""
        places = self._with(self.places(*DIVE_CORE), self.incumbent)
        return self.relaxation.restrict(places, np.ones(self.whole.n_rows, np.bool_))

    def consider(self, columns: Ints, cost: float) -> None:
        """Make a cover the incumbent if it is no dearer."""
        if cost <= self.incumbent_cost:
            self.incumbent, self.incumbent_cost = np.sort(columns), cost

    def forget_incumbent(self) -> None:
        """Let the next cover become the incumbent, whatever it costs, and start the walks anew."""
        self.incumbent_cost = math.inf
        self.walks.clear()
