"""Dives: fix the columns that the fractional cover likes best, solve again, and so on down.

A column's *share* is its value in the fractional cover, the solution of the relaxation.
A dive runs inside one kernel, so it leaves the GIL to other envs, and it can pause at any round.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.checks import check_count, check_range
from bdoa.search.improvers.incumbent import merge
from bdoa.search.improvers.protocol import Operator, Task
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.jit import allocating_kernel, kernel
from bdoa.search.kernels.layout import Lists
from bdoa.search.kernels.stream import Stream, new_stream, uniform
from bdoa.search.relaxation.multipliers import take_steps
from bdoa.search.relaxation.part import (
    Part,
    drop_overlapping,
    find_least_per_row,
    mark_covered,
    price_into,
    restrict_into,
    spread_into,
)
from bdoa.search.relaxation.pricing import DIVE_CORE

_SURE_SHARE = 0.9  # a round fixes every column with more than this share
_PER_ROW = 3  # a round's core has each row's best so many columns


@dataclass(frozen=True)
class Dive(Operator):
    """Keeps a random share of the incumbent, at most `kept`, and dives to complete it.

    A round takes `steps` gradient steps, scales each column's share by up to 1 + `noise`, and
    fixes the share `pace` of the columns that are still needed, but at least one.
    """

    kept: float
    pace: float
    steps: int
    noise: float

    def __post_init__(self) -> None:
        for name in ("kept", "pace", "noise"):
            check_range(name, getattr(self, name), 0, 1)
        check_count("steps", self.steps, 1)

    def begin(self, space: Space) -> Task:
        return _Diving(self, space.whole)


class _Rest(NamedTuple):
    """What is left to cover, and its relaxation."""

    part: Part
    multipliers: Floats
    shares: Floats


class _Paused(NamedTuple):
    """Room for a `_Rest`, and the numbers of its rows and columns.

    Kernels write to it and return only numbers: Numba crashes if Ctrl-C meets it building a tuple.
    """

    room: _Rest
    counts: Ints


class _Diving(Task):
    def __init__(self, dive: Dive, whole: Part) -> None:
        self._dive = dive
        lists = Lists(*map(np.empty_like, whole.rows_of))
        part = Part(np.empty_like(whole.costs), lists, np.empty_like(whole.columns), whole.n_rows)
        room = _Rest(part, np.empty(whole.n_rows), np.empty_like(whole.costs))
        self._paused = _Paused(room, np.zeros(2, np.int64))
        self._ended = True

    def advance(self, space: Space, work: float) -> None:
        dive, costs = self._dive, space.whole.costs
        if self._ended:
            self._start(space)
        allowance = float(costs[space.incumbent.chosen].sum() - costs[self._taken].sum())
        rules = (float(dive.pace), int(dive.steps), float(dive.noise))
        limits, stream = (allowance * (1 + 1e-9), space.effort_of(work)), new_stream(space.rng)
        effort, self._ended = _descend(self._paused, self._taken, rules, limits, stream)
        space.charge(effort + (merge(space.incumbent, self._taken) if self._ended else 0))
        self.under_way = 0.0 if self._ended else 1 - self._paused.counts[0] / space.whole.n_rows

    def _start(self, space: Space) -> None:
        whole, relaxation, rng = space.whole, space.relaxation, space.rng
        self._taken = np.zeros(len(whole.costs), np.bool_)
        pool = space.incumbent.chosen.copy()
        pool[space.places(*DIVE_CORE)] = True
        start = _Rest(whole, relaxation.multipliers, relaxation.shares)
        cover = space.incumbent.chosen, space.incumbent.coverage
        kept = self._dive.kept * rng.random()
        space.meter.sweep(whole, 0.5)
        _keep(start, pool, cover, kept, (self._paused, self._taken), new_stream(rng))


@allocating_kernel
def _keep(
    whole: _Rest,
    pool: Mask,
    cover: tuple[Mask, Ints],
    share: float,
    dive: tuple[_Paused, Mask],
    stream: Stream,
) -> None:
    """Take a share of a cover, with a bias to the columns that add least to its gap."""
    (chosen, coverage), (paused, taken), part = cover, dive, whole.part
    columns = np.flatnonzero(chosen)
    waste = np.empty(len(columns))
    for number, column in enumerate(columns):
        excess = part.costs[column]
        for entry in range(part.rows_of.starts[column], part.rows_of.starts[column + 1]):
            row = part.rows_of.items[entry]
            excess -= whole.multipliers[row] / coverage[row]
        waste[number] = max(excess, 0.0)
    mean = waste.sum() / len(waste)
    for number in range(len(waste)):
        waste[number] = (waste[number] + (mean if mean else 1.0)) * uniform(stream)
    _pause(paused, _fix(whole, _least(waste, columns, int(share * len(columns))), pool, taken))


@allocating_kernel
def _descend(
    paused: _Paused,
    taken: Mask,
    rules: tuple[float, int, float],
    limits: tuple[float, int],
    stream: Stream,
) -> tuple[int, bool]:
    """Do rounds until the effort is spent or the dive ends. Return the effort, and if it ended.

    It ends with all rows covered, or when its bound shows that the rest would cost more than the
    allowance, which is what the incumbent costs beyond the columns taken so far.
    """
    (pace, steps, noise), (allowance, most_effort) = rules, limits
    rest, effort = _resume(paused), 0
    while rest.part.n_rows and effort < most_effort:
        part, shares = rest.part, rest.shares
        reduced, in_core = np.empty(len(shares)), np.empty(len(shares), np.bool_)
        least = np.empty((part.n_rows, _PER_ROW)), np.empty((part.n_rows, _PER_ROW), np.int64)
        slack = allowance - _select(rest, reduced, least, in_core)
        if slack < 0:
            return effort + 4 * len(part.rows_of.items), True
        core, places = _restrict(part, in_core, np.ones(part.n_rows, np.bool_))
        _refine(core, places, rest, steps)
        lines = len(places) + core.n_rows
        effort += 5000 + 6 * len(part.rows_of.items) + 30 * len(shares)
        effort += (steps + 4) * (len(core.rows_of.items) * 3 // 5 + 4 * lines)

        support = np.flatnonzero(shares)
        if not len(support):
            support = least[1][0, :1].copy()
        keys, sure = np.empty(len(support)), 0
        for number, place in enumerate(support):
            keys[number] = -shares[place] * (1 + noise * uniform(stream))
            sure += shares[place] > _SURE_SHARE
        favourites = _least(keys, support, max(1, sure, int(pace * shares.sum() + 0.5)))
        count = drop_overlapping(part.rows_of, favourites, np.ones(part.n_rows, np.bool_))
        for place in favourites[:count]:
            allowance -= part.costs[place]
        for number in range(len(shares)):
            in_core[number] |= reduced[number] <= slack
        rest = _fix(rest, favourites[:count], in_core, taken)
    _pause(paused, rest)
    return effort, rest.part.n_rows == 0


@kernel
def _select(rest: _Rest, reduced: Floats, least: tuple[Floats, Ints], in_core: Mask) -> float:
    """Price all columns, and mark those in use and each row's best. Return the bound."""
    keys, places = least
    price_into(rest.part, rest.multipliers, reduced)
    bound = 0.0
    for row in range(len(keys)):
        bound += rest.multipliers[row]
        for rank in range(_PER_ROW):
            keys[row, rank], places[row, rank] = np.inf, -1
    for place in range(len(reduced)):
        in_core[place] = rest.shares[place] > 0 or reduced[place] < 0
        bound += min(reduced[place], 0.0)
    find_least_per_row(rest.part.rows_of, reduced, keys, places)
    for row in range(len(keys)):
        for place in places[row]:
            if place >= 0:
                in_core[place] = True
    return bound


@allocating_kernel
def _refine(core: Part, places: Ints, rest: _Rest, steps: int) -> None:
    counts, scale, norm = np.zeros(core.n_rows), core.costs[0], 0.0
    spread_into(core.rows_of, np.ones(len(places)), counts)
    for row in range(core.n_rows):
        norm += (rest.multipliers[row] / scale) ** 2 * counts[row]
    take_steps(core, places, (rest.multipliers, rest.shares), counts, (scale, norm), steps)


@allocating_kernel
def _least(keys: Floats, items: Ints, count: int) -> Ints:
    least = np.argsort(keys)[:count]
    for number in range(len(least)):
        least[number] = items[least[number]]
    return least


@allocating_kernel
def _fix(rest: _Rest, fixed: Ints, kept: Mask, taken: Mask) -> _Rest:
    uncovered = np.ones(rest.part.n_rows, np.bool_)
    mark_covered(rest.part.rows_of, fixed, uncovered)
    for place in fixed:
        taken[rest.part.columns[place]] = True
    part, places = _restrict(rest.part, kept, uncovered)
    rows = np.flatnonzero(uncovered)
    return _Rest(part, _gather(rest.multipliers, rows), _gather(rest.shares, places))


@allocating_kernel
def _restrict(part: Part, kept: Mask, rows: Mask) -> tuple[Part, Ints]:
    places = np.flatnonzero(kept)
    starts = np.zeros(len(places) + 1, np.uint32)
    items = np.empty(len(part.rows_of.items) + 1, np.uint32)
    numbers = np.empty(len(rows), np.uint32)
    count, n_rows = restrict_into(part.rows_of, rows, numbers, places, Lists(starts, items))
    places, rows_of = places[:count], Lists(starts[: count + 1], items[: starts[count]])
    return Part(_gather(part.costs, places), rows_of, _gather(part.columns, places), n_rows), places


@allocating_kernel
def _gather(values: Any, places: Ints) -> Any:
    """Return `values[places]`, which takes Numba far longer to compile."""
    gathered = np.empty(len(places), values.dtype)
    for number, place in enumerate(places):
        gathered[number] = values[place]
    return gathered


@kernel
def _pause(paused: _Paused, rest: _Rest) -> None:
    room, part = paused.room, rest.part
    paused.counts[0], paused.counts[1] = part.n_rows, len(part.costs)
    for place in range(len(part.costs)):
        room.part.costs[place], room.part.columns[place] = part.costs[place], part.columns[place]
        room.shares[place] = rest.shares[place]
    for place, start in enumerate(part.rows_of.starts):
        room.part.rows_of.starts[place] = start
    for entry, row in enumerate(part.rows_of.items):
        room.part.rows_of.items[entry] = row
    for number, multiplier in enumerate(rest.multipliers):
        room.multipliers[number] = multiplier


@allocating_kernel
def _resume(paused: _Paused) -> _Rest:
    (part, multipliers, shares), m, n = paused.room, paused.counts[0], paused.counts[1]
    starts, items = part.rows_of
    rows_of = Lists(starts[: n + 1], items[: starts[n]])
    return _Rest(Part(part.costs[:n], rows_of, part.columns[:n], m), multipliers[:m], shares[:n])
