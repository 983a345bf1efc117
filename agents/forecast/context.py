"""What the network reads beside the records: what each action is, how its kin fare, and the search.

Two actions are *kin* if they share their repair, or their scheme. So what the network has seen of
one of them, in training or in this episode, also tells of the other.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.envs.observation import Observation
from bdoa.envs.records import COLUMNS, PER_KNOWN, Book, on_log_scale
from bdoa.sealed import Sealed
from bdoa.search.kernels.jit import brief_kernel, inline, typed_once
from bdoa.search.swarm.binarization import RULES, Scheme, chance_at

OWN_LOOP, TAKES_EQUAL = "own_loop", "takes_equal"
_CONDITIONS = ("DOA", "SCA", "PSA", "GWO", "BGO", "AOA", TAKES_EQUAL, OWN_LOOP)
_POSITIONS = (0.0, 0.5, 1.0)
_TRAITS = (*RULES, *(f"chance_at_{position:g}" for position in _POSITIONS))
# The first three are what the records show of each known repair.
_POOLED = ("futile", "gains", "usual_excess_lead", "uses")
# Only `BDOASchemes-v0` and a user's loop have any of these.
_SIGNALS = ("level_share", "column_excess", "near_share")
_RATES = {"recent": 0.25, "usual": 0.04, "search": 0.15}
CONTEXT = (
    *_TRAITS,
    *_CONDITIONS,
    *(f"{kin}_{name}" for kin in ("repair", "scheme") for name in _POOLED),
    *(f"{span}_{signal}" for span in _RATES for signal in _SIGNALS),
)
NO_TRAITS = (0.0,) * len(_TRAITS)

_N_FIXED, _N_POOLED, _N_SIGNALS = len(_TRAITS + _CONDITIONS), len(_POOLED), len(_SIGNALS)
_N_COLUMNS, _LEAD, _SPANS = len(COLUMNS), COLUMNS.index(_POOLED[2]), tuple(_RATES.values())
_N_MEANS = len(_SPANS) * _N_SIGNALS


class Option(NamedTuple):
    """What is known of an action before it runs.

    `place` is that of its repair in the model's list, `kin` the first action with the same repair,
    and `traits` describe its scheme.
    """

    place: int | None
    kin: int
    traits: tuple[float, ...] = NO_TRAITS


class Setting(NamedTuple):
    """A search as a forecast meets it. `features` name the numbers that each step shows."""

    options: tuple[Option, ...]
    population: int
    features: tuple[str, ...]
    conditions: tuple[str, ...] = ()


def traits_of(scheme: Scheme) -> tuple[float, ...]:
    rules = (float(rule == scheme[1]) for rule in range(len(RULES)))
    return (*rules, *(round(chance_at(scheme, position), 6) for position in _POSITIONS))


class _Kinship(NamedTuple):
    kin: Ints  # for each action, the first with the same repair, and below that the same scheme
    places: Ints  # of each action's repair among the known, or -1
    sources: Ints  # where a step's numbers have each signal and each feature, or -1
    pooled: Floats
    means: Floats  # of the signals, for each action
    first: int  # the table's first column that changes within an episode


class Context(Sealed):
    """Fills the columns that follow the records in `book`: `CONTEXT`, and then `features`."""

    def __init__(self, book: Book, setting: Setting, features: Sequence[str]) -> None:
        places, kin, traits = zip(*setting.options, strict=True)
        first = book.table.shape[1] - len(features) - len(CONTEXT)
        conditions = [name in setting.conditions for name in _CONDITIONS]
        book.table[:, first : first + _N_FIXED] = [[*own, *conditions] for own in traits]
        for row, place in zip(book.table, places, strict=True):
            if place is not None:
                row[_N_COLUMNS + PER_KNOWN * place] = 1
        found = {name: place for place, name in enumerate(setting.features)}
        self._kinship = _Kinship(
            np.array([kin, [*map(traits.index, traits)]], np.int64),
            np.array([-1 if place is None else place for place in places], np.int64),
            np.array([found.get(name, -1) for name in (*_SIGNALS, *features)], np.int64),
            np.zeros((len(kin), _N_POOLED)),
            np.zeros((len(kin), _N_MEANS)),
            first + _N_FIXED,
        )

    def follow(self, book: Book, action: int | None, seen: Observation) -> None:
        """Catch up with the records, which have just noted a step of `action`, or no step."""
        _fill(self._kinship, book, -1 if action is None else action, seen)


@inline
def _shown(kinship: _Kinship, seen: Observation, number: int) -> Any:
    return np.float64(seen[kinship.sources[number]]) if kinship.sources[number] >= 0 else 0.0


@inline
def _pool(kinship: _Kinship, book: Book, kin: Ints, first: int) -> None:
    """Sum up the records of each group of kin, and write that into the rows of its actions."""
    pooled, table = kinship.pooled, book.table
    for action in range(len(kin)):
        own, sums = book.operators[action], pooled[kin[action]]
        if kin[action] == action:
            sums[0] = sums[1] = sums[2] = sums[3] = 0
        sums[0] += own.futile
        sums[1] += own.gains
        sums[2] += own.uses * table[action, _LEAD]
        sums[3] += own.uses
    for action in range(len(kin)):
        sums = pooled[kin[action]]
        if kin[action] == action:
            sums[0], sums[1] = min(on_log_scale(sums[0]), 1), min(on_log_scale(sums[1]), 1)
            sums[2], sums[3] = sums[2] / max(sums[3], 1), min(on_log_scale(sums[3]), 1)
        for at in range(_N_POOLED):
            table[action, first + at] = sums[at]


@typed_once
@brief_kernel
def _fill(kinship: _Kinship, book: Book, action: int, seen: Observation) -> None:
    table, steps, first = book.table, book.status[0].steps, kinship.first
    _pool(kinship, book, kinship.kin[0], first)
    _pool(kinship, book, kinship.kin[1], first + _N_POOLED)
    for known in range(len(table)):
        if kinship.places[known] >= 0 and kinship.kin[0, known] == known:
            shown = _N_COLUMNS + PER_KNOWN * kinship.places[known] + 1
            for row in range(len(table)):
                for at in range(PER_KNOWN - 1):
                    table[row, shown + at] = table[known, first + at]
    first += 2 * _N_POOLED
    for row in range(len(table)):
        for at in range(_N_MEANS):
            span, is_of_search = at // _N_SIGNALS, at // _N_SIGNALS == len(_SPANS) - 1
            if not steps:
                kinship.means[row, at] = 0
            elif action == row or (action >= 0 and is_of_search):
                rate = max(_SPANS[span], 1 / (steps if is_of_search else book.operators[row].uses))
                surprise = _shown(kinship, seen, at % _N_SIGNALS) - kinship.means[row, at]
                kinship.means[row, at] += rate * surprise
            table[row, first + at] = kinship.means[row, at]
        for at in range(len(kinship.sources) - _N_SIGNALS):
            table[row, first + _N_MEANS + at] = _shown(kinship, seen, _N_SIGNALS + at)
