"""Proofs: what reduced costs and reductions leave of an instance goes to HiGHS, by components.

This is no action of the env, since HiGHS cannot pause and its course differs between versions.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from bdoa.arrays import Ints, Mask
from bdoa.search.exact.attempt import ENTRIES_PER_UNIT, Attempt
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.layout import cost_step
from bdoa.search.reductions.presolve import reduce
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part

# An attempt first spends up to this share of its work on refining the relaxation, to this gap.
_REFINING_SHARE, _REFINED_GAP = 0.1, 1e-4
# HiGHS gets a component of few entries in any case. A larger one needs few columns, or a narrow gap
# and not too many rows.
_FEW_ENTRIES, _FEW_COLUMNS = 5000, 500
_NARROW_GAP, _MOST_ROWS = 0.02, 1500
_MOST_SHRINKING = 4  # the factor by which the reductions may be hoped to shrink an instance
_BATCH_COLUMNS, _BATCH_SPREAD = 50, 1e3  # the most columns, and ratio of costs, in a shared call


def _promising(space: Space) -> Mask:
    """Mark the incumbent's columns, and those that a cheaper cover can hold."""
    relaxation, incumbent = space.relaxation, space.incumbent
    rounding = 1e-9 * max(float(relaxation.multipliers.sum()), incumbent.cost)
    slack = incumbent.cost - cost_step(space.true.costs) - relaxation.bound + rounding
    return (relaxation.reduced <= slack) | incumbent.chosen


def components(part: Part) -> Iterator[Ints]:
    """Yield the places of each independent component, the smallest first."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    n, (starts, rows) = len(part.costs), part.rows_of
    ends = np.r_[starts, np.full(part.n_rows, starts[-1])].astype(np.int32)
    links = (np.ones(len(rows), np.bool_), rows.astype(np.int32) + n, ends)
    labels = connected_components(csr_array(links, (n + part.n_rows,) * 2), directed=False)[1][:n]
    sizes = np.bincount(labels, np.diff(starts))
    groups = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    return (groups[label] for label in np.argsort(sizes, kind="stable") if sizes[label])


class Proofs:
    """Attempts on one search. They go by the clock if it is `timed`, and else replay exactly."""

    def __init__(self, space: Space, timed: bool, stopped: Callable[[], bool]) -> None:
        self._space = space
        self._timed = timed
        self._stopped = stopped

    def attempt(self, work: float) -> None:
        """Spend up to this work, if the gap is narrow or what is left is small."""
        space, attempt = self._space, Attempt(work, self._timed, self._stopped)
        self._refine_relaxation(work)
        kept = _promising(space)
        entries = np.diff(space.true.rows_of.starts)[kept].sum()
        if space.optimal or entries > _MOST_SHRINKING * ENTRIES_PER_UNIT * work:
            return
        whole, nothing = Reduction.none(space.true), np.zeros_like(kept)
        reduction, chosen = reduce(*whole.keep(kept, nothing, space.incumbent.chosen))
        part, bounds = reduction.part, []
        batches = _batches(part)
        if batches and not self._is_within_reach(_component(part, batches[-1]), work):
            return
        for places in batches:
            if not attempt.over:
                chosen[places], bound = attempt.solve(_component(part, places), chosen[places])
                bounds.append(bound)
        unproven = math.fsum([*part.costs[chosen], *(-bound for bound in bounds)])
        self._conclude(reduction.lift(chosen, len(kept)), unproven)

    def _refine_relaxation(self, work: float) -> None:
        space = self._space
        end = space.meter.spent + _REFINING_SHARE * work
        while space.has_narrow_cores and space.relaxation.gap > _REFINED_GAP:
            if space.meter.spent >= end:
                break
            space.reprice()

    def _is_within_reach(self, component: Part, work: float) -> bool:
        narrow = self._space.lower_bound >= (1 - _NARROW_GAP) * self._space.incumbent.cost
        hopeful = len(component.costs) <= _FEW_COLUMNS or (
            narrow and component.n_rows <= _MOST_ROWS
        )
        return component.n_entries <= (ENTRIES_PER_UNIT * work if hopeful else _FEW_ENTRIES)

    def _conclude(self, cover: Ints, unproven: float) -> None:
        """Take a cover that is at most `unproven` above the optimum, and the bound that follows."""
        space, costs, incumbent = self._space, self._space.true.costs, self._space.incumbent
        space.offer_columns(cover)
        gap = math.fsum([unproven, *costs[incumbent.chosen], *-costs[cover]])
        bound = incumbent.cost - max(0.0, gap)
        if gap > space.prover.negligible:  # beside a huge cost, the subtraction may have lost it
            bound = min(bound, math.nextafter(incumbent.cost, 0))
        space.proven = max(space.proven, bound)


def _component(part: Part, places: Ints) -> Part:
    return part.restrict(places, ~part.uncovered_by(places))[0]


def _batches(part: Part) -> list[Ints]:
    """Return the components, the smallest first. Small ones of like costs share a call."""
    if not part.n_rows:
        return []
    alike = part.costs.max() <= _BATCH_SPREAD * part.costs.min()
    batches: list[Ints] = []
    for places in components(part):
        if alike and batches and len(batches[-1]) + len(places) <= _BATCH_COLUMNS:
            places = np.union1d(batches.pop(), places)
        batches.append(places)
    return batches
