"""Each repair's record in an episode, kept from the observations or from a loop's reports alone.

The records form a table, with a row for each repair. `OperatorRecords` defines its columns.
A trained forecast depends on every one of them, so they stay as they are.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from bdoa.arrays import Floats, Ints
from bdoa.envs.observation import Observation
from bdoa.envs.observers.paper import HALF_EXCESS, HALF_SPREAD, RECENCY, PaperObserver
from bdoa.sealed import Sealed
from bdoa.search.kernels.jit import brief_kernel, inline, typed_once
from bdoa.search.kernels.records import Records, record_type
from bdoa.search.loops.paper import GUIDED_REPAIRS, PAPER_OPERATORS

Table = NDArray[np.float32]
_Three = tuple[float, float, float]
OURS = (*PAPER_OPERATORS, *GUIDED_REPAIRS)

_OWN = ("used", "last", "uses", "futile", "rest", "gains", "barren", "share", "outdated")
_SIGNALS = ("gained", "gain", "excess", "spread", "distance", "diversity", "success", "change")
_SPANS = {"last": 1.0, "recent": 0.25, "usual": 0.04}  # the weight of the latest use in a mean
_MEANS = tuple(f"{span}_{signal}" for span in _SPANS for signal in _SIGNALS)
_SEARCH = (
    *("steps", "stagnant", "gains", "improvement", "latest_gain", "least_gain", "exploiting"),
    *("infeasible", "operators", "population", *PaperObserver.INSTANCE),
)
COLUMNS = (
    *_OWN,
    *_MEANS,
    *(f"{mean}_lead" for mean in _MEANS),
    *(f"search_{name}" for name in (*_SEARCH, *_MEANS[: 2 * len(_SIGNALS)])),
)
# Each known repair adds a flag for its own row, and shows these columns of that row in all rows.
SHOWN = ("futile", "gains", "usual_excess_lead")
PER_KNOWN = 1 + len(SHOWN)

# What `Recorder.note` takes of a step. Its costs are in units of the best cost before that step.
REPORTED = ("drop", "spread", "mean", "success", "infeasible", "population")

_SHOWN, _RATES = tuple(map(COLUMNS.index, SHOWN)), tuple(_SPANS.values())
_N_OWN, _N_SIGNALS, _N_MEANS, _N_COLUMNS = map(len, (_OWN, _SIGNALS, _MEANS, COLUMNS))
_FLAGS = len(PaperObserver.SEARCH)  # where an observation marks the last action
_PROGRESS, _EXPLOITING, _TOTAL, _GAIN, _DIVERSITY, _SPREAD, _EXCESS, _INFEASIBLE, _SUCCESS = map(
    PaperObserver.SEARCH.index,
    (
        *("progress", "exploiting", "total_improvement", "last_improvement", "diversity"),
        *("cost_spread", "mean_excess", "infeasible_share", "last_success"),
    ),
)
_NO_STEP, _NOT_RAW, _SKIPPED = -1, -2, -3
_HIDDEN = 0.5  # what a feature shows that this problem or loop lacks
_LEAST_LEVEL = -600.0  # whose power is still a number

_SEARCH_RATE = 0.15
_HALF_REST = 8  # steps, after which a repair counts half in the mean of all
# These only spread the columns over [−1, 1].
_MOST_COUNT, _MOST_DISTANCE, _MOST_OPERATORS, _MOST_POPULATION, _MOST_FALL = 1000, 30, 20, 45, 3
_FINE, _COARSE, _LEAST_SPREAD, _LEAD_SCALE = 2e-3, 5e-3, 1e-4, 3.0
_TINY = 1e-7  # what single precision can tell from 0, beside 1

# A *level* is the log of a cost over the first cost.
_OPERATOR = record_type(
    **dict.fromkeys(("uses", "futile", "rest", "gains", "barren", "level", "use"), float)
)
_STATUS = record_type(
    **dict.fromkeys(("steps", "stagnant", "gains", "latest_gain", "least_gain"), float),
    **dict.fromkeys(("progress", "level", "mean_level", "population"), float),
)


class Book(NamedTuple):
    """`means` has a row for each repair, then one for their mean, and one for the search."""

    status: Records
    operators: Records
    means: Floats
    places: Ints
    of_instance: Ints  # where an observation has each of `PaperObserver.INSTANCE`, or -1
    table: Table


class Recorder(Sealed):
    """Keeps the records. `places` numbers each repair among the `n_known`, or is None for it.

    `features` are the names of the observation's. The table has `room` for further columns.
    """

    def __init__(
        self,
        places: Sequence[int | None],
        n_known: int,
        population: int,
        features: Sequence[str],
        room: int = 0,
    ) -> None:
        count, found = len(places), {name: place for place, name in enumerate(features)}
        self.table = np.zeros((count, len(COLUMNS) + PER_KNOWN * n_known + room), np.float32)
        self.book = Book(
            np.zeros(1, _STATUS),
            np.zeros(count, _OPERATOR),
            np.zeros((count + 2, len(_MEANS))),
            np.array([-1 if place is None else place for place in places], np.int64),
            np.array([found.get(name, -1) for name in PaperObserver.INSTANCE], np.int64),
            self.table,
        )
        self.book.status["population"], self._shape = population, (len(features),)
        self.steps = self.progress = 0.0

    def follow(self, observation: Observation) -> int | None:
        """Bring the table up to date. Return the action that led here, unless it was seen before.

        The observation of a reset clears the records.
        """
        seen = np.ascontiguousarray(observation, np.float32)
        if seen.shape != self._shape:
            raise ValueError(f"expected an observation of shape {self._shape}, not {seen.shape}")
        action, self.steps, self.progress = _follow(self.book, seen)
        if action == _NOT_RAW:
            raise ValueError("the records need the env's own observations, not normalised ones")
        if action == _SKIPPED:
            raise ValueError(
                "the records need the observation of every step, and have missed one: a wrapper "
                "that repeats actions must lie outside OperatorRecords, and rules out forecast"
            )
        return None if action == _NO_STEP else action

    def note(self, action: int | None, reported: Observation) -> None:
        """Follow a loop that has no env. Without an `action`, this is its start."""
        self.steps = _follow_reports(self.book, _NO_STEP if action is None else action, reported)


def check_features(
    reader: str, operators: Sequence[str], features: Sequence[str], space: gym.Space[Any] | None
) -> None:
    """Refuse an env whose observations are not those of the paper's loop."""
    shared = PaperObserver.feature_names(operators, ())[:-1]
    if tuple(features[: len(shared)]) != shared:
        raise ValueError(
            f"{reader} was made for the repairs of BDOA-v0 and the ids like it (in solve, the "
            "preset paper), and this env has other features"
        )
    if space not in (None, gym.spaces.Box(0, 1, (len(features),), np.float32)):
        raise ValueError(f"{reader} reads the env's own observations, and a wrapper changes them")


@inline
def on_log_scale(value: float) -> float:
    return math.log(1 + value) / math.log(1 + _MOST_COUNT)


@inline
def _scaled(share: float, unit: float) -> float:
    """Map [−1, 1] to itself: linearly up to `unit`, and by the log above."""
    return math.asinh(share / unit) / math.asinh(1 / unit)


@inline
def _unsquashed(value: float, half: float) -> float:
    return half * value / max(1 - value, _TINY)


@inline
def _clear(book: Book) -> None:
    status = book.status[0]
    status.steps = status.stagnant = status.gains = status.latest_gain = status.least_gain = 0
    status.progress = status.level = status.mean_level = 0
    for operator in range(len(book.operators)):
        own = book.operators[operator]
        own.uses = own.futile = own.rest = own.gains = own.barren = own.level = 0
    for row in range(len(book.means)):
        for at in range(_N_MEANS):
            book.means[row, at] = 0


@inline
def _note_observed(book: Book, action: int, seen: Observation) -> None:
    best, drop = max(1 - np.float64(seen[_TOTAL]), _TINY), np.float64(seen[_GAIN])
    spread = _unsquashed(np.float64(seen[_SPREAD]), HALF_SPREAD)
    mean = best / max(1 - _unsquashed(np.float64(seen[_EXCESS]), HALF_EXCESS), _TINY)
    diversity = math.sqrt(max(np.float64(seen[_DIVERSITY]), 0.0))
    _note(book, action, (best, drop, mean), (spread, diversity, np.float64(seen[_SUCCESS])))
    book.status[0].progress = seen[_PROGRESS]
    for operator in range(len(book.operators)):
        book.operators[operator].use = seen[_FLAGS + len(book.operators) + operator]


@inline
def _note(book: Book, action: int, costs: _Three, shares: _Three) -> None:
    status, own, search = book.status[0], book.operators[action], book.means[-1]
    (best, drop, mean), (spread, diversity, success) = costs, shares
    excess = max(-1.0, 1 - (best + drop) / mean)  # over the cover that the step began with
    gained, gain = drop > 0, _scaled(drop / (best + drop), _FINE)
    signals: Any = (
        1.0 if gained else 0.0,
        gain,
        _scaled(excess, _COARSE),
        _scaled(spread, _FINE),
        _scaled(excess / (spread + _LEAST_SPREAD) / _MOST_DISTANCE, 1 / _MOST_DISTANCE),
        diversity,
        success,
        _scaled(math.log(mean) - status.mean_level, _COARSE) if status.steps else 0.0,
    )
    status.steps += 1
    status.stagnant += 1
    status.level, status.mean_level = math.log(best), math.log(mean)
    own.uses += 1
    own.futile += 1
    own.barren += 1
    own.level = status.level
    if gained:
        status.least_gain = min(status.least_gain, gain) if status.gains else gain
        status.latest_gain = gain
        status.gains += 1
        own.gains += 1
        status.stagnant = own.barren = 0
    for operator in range(len(book.operators)):
        other = book.operators[operator]
        other.rest = 0 if operator == action else other.rest + 1
        other.futile = 0 if gained else other.futile
    for place in range(_N_SIGNALS):
        signal = search[place] = signals[place]
        at = _N_SIGNALS + place
        search[at] += max(_SEARCH_RATE, 1 / status.steps) * (signal - search[at])
        for span in range(len(_RATES)):
            at, rate = span * _N_SIGNALS + place, max(_RATES[span], 1 / own.uses)
            book.means[action, at] += rate * (signal - book.means[action, at])


@inline
def _misses_a_step(book: Book, seen: Observation) -> bool:
    """Each step moves the features `use` in a known way. The records may begin at any step."""
    count, change = len(book.operators), 0.0
    for operator in range(count):
        expected = (1 - RECENCY) * book.operators[operator].use + RECENCY * seen[_FLAGS + operator]
        change = max(change, abs(seen[_FLAGS + count + operator] - expected))
    return bool(book.status[0].steps > 0 and change > 10 * _TINY)


@inline
def _fill_own(book: Book) -> None:
    status, count = book.status[0], len(book.operators)
    sums, weight = book.means[count], _TINY
    for at in range(_N_MEANS):
        sums[at] = 0
    for operator in range(count):
        own = book.operators[operator]
        share = min(own.uses, 1.0) / (_HALF_REST + own.rest)
        weight += share
        for at in range(_N_MEANS):
            sums[at] += share * book.means[operator, at]
    for operator in range(count):
        own, row = book.operators[operator], book.table[operator]
        used = min(own.uses, 1.0)
        counts: Any = (
            used,
            used if own.rest == 0 else 0.0,
            on_log_scale(own.uses),
            on_log_scale(own.futile),
            on_log_scale(own.rest),
            on_log_scale(own.gains),
            on_log_scale(own.barren),
            own.uses / max(status.steps, 1.0),
            used * _scaled(own.level - status.level, _FINE),
        )
        for at in range(_N_OWN):
            row[at] = counts[at]
        for at in range(_N_MEANS):
            mean = book.means[operator, at]
            row[_N_OWN + at] = mean
            row[_N_OWN + _N_MEANS + at] = used * _LEAD_SCALE * (mean - sums[at] / weight)


@inline
def _of_instance(book: Book, seen: Observation, number: int) -> Any:
    place = book.of_instance[number]
    return np.float64(seen[place]) if place >= 0 else _HIDDEN


@inline
def _fill_shared(book: Book, seen: Observation, exploiting: float, infeasible: float) -> None:
    status, table, first = book.status[0], book.table, _N_OWN + 2 * _N_MEANS
    of_search: Any = (
        on_log_scale(status.steps),
        on_log_scale(status.stagnant),
        on_log_scale(status.gains),
        _scaled(-status.level / _MOST_FALL, _COARSE),
        status.latest_gain,
        status.least_gain,
        exploiting,
        infeasible,
        math.log(len(table)) / math.log(_MOST_OPERATORS),
        math.log(status.population) / math.log(_MOST_POPULATION),
        _of_instance(book, seen, 0),
        _of_instance(book, seen, 1),
        _of_instance(book, seen, 2),
        _of_instance(book, seen, 3),
    )
    for operator in range(len(table)):
        row = table[operator]
        for at in range(len(of_search)):
            row[first + at] = of_search[at]
        for at in range(2 * _N_SIGNALS):
            row[first + len(of_search) + at] = book.means[-1, at]
        for at in range(_N_COLUMNS):
            row[at] = min(max(row[at], np.float32(-1)), np.float32(1))
    for known in range(len(table)):
        if book.places[known] >= 0:
            flag = _N_COLUMNS + PER_KNOWN * book.places[known]
            table[known, flag] = 1
            for operator in range(len(table)):
                for at in range(len(_SHOWN)):
                    table[operator, flag + 1 + at] = table[known, _SHOWN[at]]


@typed_once
@brief_kernel
def _follow(book: Book, seen: Observation) -> tuple[int, float, float]:
    status, action = book.status[0], _NO_STEP
    for operator in range(len(book.operators)):
        if seen[_FLAGS + operator] == 1:
            action = operator
        elif seen[_FLAGS + operator] != 0:
            return _NOT_RAW, status.steps, status.progress
    if action == _NO_STEP:
        _clear(book)
    elif seen[_PROGRESS] == status.progress:
        action = _NO_STEP
    elif _misses_a_step(book, seen):
        return _SKIPPED, status.steps, status.progress
    else:
        _note_observed(book, action, seen)
    _fill_own(book)
    _fill_shared(book, seen, np.float64(seen[_EXPLOITING]), np.float64(seen[_INFEASIBLE]))
    return action, status.steps, status.progress


@typed_once
@brief_kernel
def _follow_reports(book: Book, action: int, seen: Observation) -> Any:
    status = book.status[0]
    drop, spread, mean = np.float64(seen[0]), np.float64(seen[1]), np.float64(seen[2])
    if action != _NO_STEP:
        before, status.population = math.exp(max(status.level, _LEAST_LEVEL)), seen[5]
        costs = before * (1 - drop), before * drop, before * mean
        _note(book, action, costs, (spread, _HIDDEN, np.float64(seen[3])))
    _fill_own(book)
    _fill_shared(book, seen, _HIDDEN, np.float64(seen[4]))
    return status.steps
