"""The operators that `BDOAPlus-v0` adds. They work on the incumbent, not on the population."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.improvers.plus_v0_dive import PlusV0Dive
from bdoa.search.improvers.plus_v0_workspace import Workspace
from bdoa.search.improvers.walk import WalkOnCore
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.part import price
from bdoa.search.relaxation.pricing import GREEDY_CORE

_LONGEST_DIVE_STEP = 20  # in standard steps; a longer dive goes on when it is next chosen
_PERTURBATION = 0.1  # the most that a multiplier changes, as a share
# The ranges of the share of the incumbent that is kept.
_KEPT_BY_LAGRANGIAN, _KEPT_BY_REBUILD = (0.2, 0.9), (0.1, 0.6)


@dataclass(frozen=True)
class CoreOperator(ABC):
    name: str

    @abstractmethod
    def propose(self, space: Workspace) -> list[Ints]:
        """Do one step's work and return the covers found, which may be none."""


@dataclass(frozen=True)
class Lagrangian(CoreOperator):
    """Fixes a random share of the incumbent, its best-priced columns first, and completes it by
    the Lagrangian greedy under perturbed multipliers. Repeats for half a standard step."""

    def propose(self, space: Workspace) -> list[Ints]:
        rng, meter = space.rng, space.meter
        end = meter.spent + space.standard_step / 2
        core = space.core(*GREEDY_CORE, space.incumbent)
        waste = _waste(space)
        covers: list[Ints] = []
        while not covers or meter.spent < end:
            kept = _least_wasteful(space, waste, rng.uniform(*_KEPT_BY_LAGRANGIAN))
            factors = 1 + _PERTURBATION * rng.random() * rng.uniform(-1, 1, core.n_rows)
            multipliers = space.relaxation.multipliers * factors
            added = complete(core, multipliers, space.whole.uncovered_by(kept), meter)
            covers.append(np.concatenate([kept, added]))
        return covers


@dataclass(frozen=True)
class LocalSearch(WalkOnCore, CoreOperator):
    """Continues a row-weighting walk on a core, for one standard step."""

    def propose(self, space: Workspace) -> list[Ints]:
        walk, incumbent = space.walks.get(self), space.incumbent
        if walk is None:
            walk = self.start(space, incumbent, incumbent, np.ones(space.whole.n_rows, np.int64))
        elif space.incumbent_cost < walk.target * (1 - 1e-12):  # another operator did better
            walk = self.start(space, incumbent, incumbent, walk.weights)
        elif walk.pricing != space.pricing and len(walk.core.costs) < len(space.whole.costs):
            walk = self.start(space, walk.columns, incumbent, self.faded(walk.weights))
        space.walks[self] = walk
        found, work = walk.run(space.incumbent_cost, space.standard_step, space.rng)
        space.meter.spent += work
        return [found] if len(found) else []


@dataclass(frozen=True)
class Rebuild(CoreOperator):
    """Destroys most of the incumbent, its wasteful columns first, and dives to complete it."""

    def propose(self, space: Workspace) -> list[Ints]:
        if self not in space.dives:
            kept = _least_wasteful(space, _waste(space), space.rng.uniform(*_KEPT_BY_REBUILD))
            space.dives[self] = PlusV0Dive(space.pool(), kept, space.meter)
        return _continue_dive(self, space, space.incumbent_cost)


@dataclass(frozen=True)
class Restart(CoreOperator):
    """Dives from nothing. The result becomes the incumbent even if it is dearer."""

    def propose(self, space: Workspace) -> list[Ints]:
        if self not in space.dives:
            space.dives[self] = PlusV0Dive(space.pool(), np.zeros(0, np.int64), space.meter)
        covers = _continue_dive(self, space, np.inf)
        if covers:
            space.forget_incumbent()
        return covers


def _continue_dive(owner: CoreOperator, space: Workspace, limit: float) -> list[Ints]:
    dive, end = space.dives[owner], space.meter.spent + _LONGEST_DIVE_STEP * space.standard_step
    while not dive.finished:
        if space.meter.spent >= end or space.clock.share_spent() == 1:
            return []
        dive.advance(limit, space.rng)
    return [space.dives.pop(owner).cover()]


def _waste(space: Workspace) -> Floats:
    """Return each incumbent column's part in the gap between its cost and the Lagrangian bound."""
    chosen, _ = space.whole.restrict(space.incumbent)
    coverage = chosen.spread(np.ones(len(chosen.costs)))
    space.meter.sweep(chosen, 4)
    return np.maximum(price(chosen, space.relaxation.multipliers / coverage), 0)


def _least_wasteful(space: Workspace, waste: Floats, share: float) -> Ints:
    """Draw a share of the incumbent's columns, with a bias to those of little waste."""
    keys = (waste + (waste.mean() or 1.0)) * space.rng.random(len(waste))
    return space.incumbent[np.argsort(keys, kind="stable")[: int(share * len(keys))]]
