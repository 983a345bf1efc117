"""The operators that `BDOAPlus-v0` adds. They work on the incumbent, not on the population."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.operators import PAPER_OPERATORS
from bdoa.search.plus.dive import Dive
from bdoa.search.plus.greedy import complete
from bdoa.search.plus.part import price
from bdoa.search.plus.weighting import Walk
from bdoa.search.plus.workspace import Workspace

LONGEST = 20
PERTURB = 0.1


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
        core = space.core(2, 5, space.incumbent)
        waste = _waste(space)
        covers: list[Ints] = []
        while not covers or meter.spent < end:
            order = np.argsort(
                (waste + waste.mean() + 1e-300) * rng.random(len(waste)), kind="stable"
            )
            kept = space.incumbent[order[: int(rng.uniform(0.2, 0.9) * len(order))]]
            factors = 1 + PERTURB * rng.random() * rng.uniform(-1, 1, core.n_rows)
            multipliers = space.relaxation.multipliers * factors
            added = complete(core, multipliers, space.whole.uncovered_by(kept), meter)
            covers.append(np.concatenate([kept, added]))
            meter.spent += 25
        return covers


@dataclass(frozen=True)
class LocalSearch(CoreOperator):
    """Continues a row-weighting walk on a core, for one standard step."""

    width: float
    per_row: int

    def propose(self, space: Workspace) -> list[Ints]:
        walk = space.walks.get(self)
        if walk is None:
            walk = self._walk(space, space.incumbent, np.ones(space.whole.n_rows, np.int64))
        elif space.incumbent_cost < walk.target * (1 - 1e-12):  # another operator did better
            walk = self._walk(space, space.incumbent, walk.weights)
        elif walk.pricing != space.pricing and len(walk.core.costs) < len(space.whole.costs):
            walk = self._walk(space, walk.columns, walk.weights)
        found, work = walk.run(space.incumbent_cost, space.standard_step, space.rng)
        space.meter.spent += work
        return [found] if len(found) else []

    def _walk(self, space: Workspace, start: Ints, weights: Ints) -> Walk:
        core = space.core(self.width, self.per_row, np.concatenate([start, space.incumbent]))
        space.meter.sweep(core, 8)
        walk = space.walks[self] = Walk(core, start, weights, space.pricing)
        return walk


@dataclass(frozen=True)
class Rebuild(CoreOperator):
    """Frees a region of the incumbent around a wasteful column, and dives to cover it again."""

    fewest: int
    most: int

    def propose(self, space: Workspace) -> list[Ints]:
        if self not in space.dives:
            space.dives[self] = Dive(space.pool(), self._kept(space), space.meter)
        return _continue_dive(self, space, space.incumbent_cost * SLACK)

    def _kept(self, space: Workspace) -> Ints:
        rng, size = space.rng, len(space.incumbent)
        waste = _waste(space)
        if rng.random() < RELATED:
            core = space.core(2, 3, space.incumbent)
            places = np.searchsorted(core.columns, space.incumbent)
            links = space.relaxation.shares[core.columns] + 0.02
            heat = np.zeros(len(core.costs))
            heat[places[np.argmax((waste + waste.mean()) * rng.random(size) ** 4)]] = 1
            sizes = np.diff(core.rows_of.starts)
            free = core._replace(costs=np.zeros(len(heat)))
            for _ in range(4):
                heat = -price(free, core.spread(heat * links)) / sizes
            space.meter.sweep(core, 12)
            keys = (heat[places] + 1e-12) * rng.random(size)
        else:
            keys = (waste + waste.mean() + 1e-300) * rng.random(size)
        share = rng.uniform(LOW, HIGH)
        freed = min(max(round(share * size), self.fewest), round(rng.uniform(0.5, 1) * self.most))
        return space.incumbent[np.argsort(-keys, kind="stable")[freed:]]


SLACK = 1.0
RELATED = 0.5
LOW, HIGH = 0.2, 0.6


@dataclass(frozen=True)
class Restart(CoreOperator):
    """Dives from nothing. The result becomes the incumbent even if it is dearer."""

    def propose(self, space: Workspace) -> list[Ints]:
        if self not in space.dives:
            space.dives[self] = Dive(space.pool(), np.zeros(0, np.int64), space.meter)
        covers = _continue_dive(self, space, np.inf)
        if covers:
            space.forget_incumbent()
        return covers


def _continue_dive(owner: CoreOperator, space: Workspace, limit: float) -> list[Ints]:
    dive, end = space.dives[owner], space.meter.spent + LONGEST * space.standard_step
    while not dive.finished:
        if space.meter.spent >= end or space.out_of_time():
            return []
        dive.advance(limit, space.rng)
    return [space.dives.pop(owner).cover()]


def _waste(space: Workspace) -> Floats:
    """Return each incumbent column's part in the gap between its cost and the Lagrangian bound."""
    chosen, _ = space.whole.restrict(space.incumbent)
    coverage = chosen.spread(np.ones(len(chosen.costs)))
    space.meter.sweep(chosen, 4)
    return np.maximum(price(chosen, space.relaxation.multipliers / coverage), 0)


PLUS_OPERATORS = (
    *PAPER_OPERATORS,
    Lagrangian("lagrangian"),
    LocalSearch("local-search", 1, 3),
    LocalSearch("wide-search", 4, 8),
    Rebuild("rebuild", 10, 100),
    Restart("restart"),
)
