"""The search space of the schedules that do not learn, over whatever operators an env has."""

import math
import re
from collections.abc import Callable
from itertools import groupby
from statistics import median_low
from typing import TYPE_CHECKING, Any

import numpy as np

from bdoa.agents.environment import Layout
from bdoa.measures import gap

if TYPE_CHECKING:
    from optuna import Trial

Traces = Callable[[list[str]], dict[str, list[Any]]]  # of these specs' runs, on shared cases

# The forms that each spec may take. A sequence is an opening, and then a ring.
FORMS = {
    "static": ("ring", "mixture", "sequence"),
    "sequence": ("ring", "sequence"),
    "mixture": ("mixture",),
    "stay": ("stay",),
    "fixed": ("fixed",),
}
# An operator takes part if its weight is positive. Most of the range leaves it out, as good
# schedules have few operators.
_WEIGHTS = (-2.0, 1.0)
_LEFT_OUT = -1.5
_MOST_TURNS = 3  # of an operator in a ring
_MOST_SHARES = 10  # of an operator in a mixture
_STARTING_SIZES = (2, 3, 4)
_TEAM_SIZES = (6, 9, 12)  # of further starts, for a list that is long enough for all three
_TEAM_OPENING = 2


class Schedules:
    """Every form has one weight for each operator, so what one trial shows serves all forms."""

    trials = 96

    def __init__(self, spec: str, layout: Layout) -> None:
        name = spec.partition(":")[0]
        self._forms, self._usual_steps, self._most_steps = FORMS[name], 1, 1
        self._names = [
            each if re.fullmatch(r"[^\W\d][\w.@-]*", each) else str(index)
            for index, each in enumerate(layout.actions)
        ]
        record = layout.record if layout.actions == layout.operators else None
        is_agent = {"static": record and record.static, "mixture": False, "fixed": False}
        self.default = spec if is_agent.get(spec.removesuffix(":*"), True) else "uniform"
        self.first = [f"fixed:{each}" for each in self._names]

    def extremes(self) -> list[str]:
        return []

    def starts(self, ranked: list[str], steps: list[int], traces: Traces) -> list[dict[str, Any]]:
        """Return the trials to begin with: each form, of the few operators that do best alone.

        `steps` are the lengths of their episodes, which a clock or a budget may decide.
        """
        self._usual_steps, self._most_steps = median_low(steps), max(steps)
        names = [spec.removeprefix("fixed:") for spec in ranked]
        starts = self._starts_of(names, _STARTING_SIZES)
        if len(names) >= _TEAM_SIZES[-1]:
            opening = {"opening": min(_TEAM_OPENING, self._longest_opening)}
            team = self._team(names, traces)
            starts += [each | opening for each in self._starts_of(team, _TEAM_SIZES)]
        return starts

    def suggest(self, trial: "Trial") -> str:
        form = trial.suggest_categorical("form", self._forms)
        weights = {each: trial.suggest_float(f"weight {each}", *_WEIGHTS) for each in self._names}
        best, *others = sorted(weights, key=lambda each: -weights[each])
        used = [best, *(each for each in others if weights[each] > 0)]
        shares = {each: weights[each] / weights[best] for each in used[1:]}
        ring = _ring({best: 1.0} | shares)
        if "sequence" in self._forms:
            opener = trial.suggest_categorical("opener", self._names)
            length = trial.suggest_int("opening", 1, self._longest_opening, log=True)
        if form == "sequence" and ring != [opener]:
            rounds = max(1, math.ceil((self._most_steps - length) / len(ring)))
            return f"sequence:{_listed([opener] * length)},({_listed(ring)})*{rounds}"
        if form == "fixed" or not shares:
            return f"fixed:{best}"
        if form == "mixture":
            counts = _counts({best: 1.0} | shares, _MOST_SHARES)
            return "mixture:" + ",".join(f"{each}={count}" for each, count in counts.items())
        return f"stay:{','.join(used)}" if form == "stay" else f"sequence:{_listed(ring)}"

    def edges(self, spec: str) -> dict[str, str]:
        return {}

    @property
    def _longest_opening(self) -> int:
        return max(1, self._usual_steps // 2)

    def _starts_of(self, names: list[str], sizes: tuple[int, ...]) -> list[dict[str, Any]]:
        return [
            {"form": form, "opener": names[0]}
            | {f"weight {each}": _LEFT_OUT for each in names}
            | {f"weight {each}": 1 - place / 20 for place, each in enumerate(names[:size])}
            for size in sizes
            for form in self._forms
            if size <= len(names)
        ]

    def _team(self, names: list[str], traces: Traces) -> list[str]:
        """Rank a long list anew, since the operators that do best alone tend to be near twins.

        The one with the best first step opens. The others follow by how often they improve the
        best under uniform choice.
        """
        alone = traces([f"fixed:{each}" for each in names])
        opener = min(alone, key=lambda spec: sum(map(self._first_gap, alone[spec])))
        mixed = traces(["uniform"])["uniform"]
        successes, uses = (
            sum((np.array(each[kind]) for each in mixed), np.zeros(len(self._names)))
            for kind in ("successes", "activations")
        )
        rates = dict(zip(self._names, successes / np.maximum(uses, 1), strict=True))
        return sorted(names, key=lambda each: (f"fixed:{each}" != opener, -rates[each]))

    def _first_gap(self, trace: Any) -> float:
        """Return the gap of the cost after one usual step to the first cost, which is at most 0."""
        known = np.searchsorted(trace["progress"], 1 / self._usual_steps, side="right")
        return gap(trace["best_costs"][known - 1], trace["best_costs"][0])


def _counts(shares: dict[str, float], most: int) -> dict[str, int]:
    counts = {each: math.ceil(most * share) for each, share in shares.items()}
    return {each: count // math.gcd(*counts.values()) for each, count in counts.items()}


def _ring(shares: dict[str, float]) -> list[str]:
    """Spread each operator's turns evenly over one round."""
    counts = _counts(shares, _MOST_TURNS)
    turns = [
        ((turn + 0.5) / count, each) for each, count in counts.items() for turn in range(count)
    ]
    return [each for _, each in sorted(turns, key=lambda turn: turn[0])]


def _listed(operators: list[str]) -> str:
    runs = ((name, len(list(same))) for name, same in groupby(operators))
    return ",".join(name + f"*{count}" * (count > 1) for name, count in runs)
