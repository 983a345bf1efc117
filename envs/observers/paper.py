"""The observation of the paper's loop: the population, each operator's record, and the problem."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Floats
from bdoa.envs.observation import Observation, Observer, ratio, squash
from bdoa.envs.observers.details import OPERATOR_DETAILS, SEARCH_DETAILS, note_details
from bdoa.problem.instance import Instance
from bdoa.problem.protocol import own_features, problem_name
from bdoa.search.kernels.jit import brief_kernel, from_python, inline, typed_once
from bdoa.search.kernels.records import Records, record_type
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.paper import PaperSearch

# The weight of the latest value in a running mean: over steps, and over one operator's uses.
RECENCY, _TRIAL_RECENCY = 0.1, 0.25
HALF_SPREAD, HALF_EXCESS = 0.02, 0.05  # the shares of the mean cost that these features show as ½
_LAST, _USE, _REWARD, _SUCCESS = range(4)
_STEPS = record_type(
    improvement=float,
    recent_improvement=float,
    improved_at=float,
    stagnant=np.int64,
    infeasible_share=float,
    success_share=float,
)
_DESCRIBED: WeakKeyDictionary[Instance, dict[str, float]] = WeakKeyDictionary()
_ratio, _squash = inline(ratio), inline(squash)


class Notes(NamedTuple):
    """What the observer has noted of the steps and of each operator, and what it follows."""

    steps: Records
    operators: Floats
    instance: Floats
    details: Floats  # empty, unless the observer is `DetailedObserver`
    swarm: Records
    first_cost: float


class PaperObserver(Observer):
    SEARCH = (
        "progress",
        "exploiting",
        "stagnation",
        "stagnation_steps",
        "total_improvement",
        "last_improvement",
        "recent_improvement",
        "diversity",
        "cost_spread",
        "mean_excess",
        "infeasible_share",
        "last_success",
    )
    OPERATOR = ("last", "use", "reward", "success")
    INSTANCE = ("density", "aspect", "cost_variation", "cover_share")

    @classmethod
    def of_problem(cls, features: Sequence[str] | None) -> tuple[str, ...]:
        return cls.INSTANCE if features is None else (*features, cls.INSTANCE[-1])

    def __init__(self, search: PaperSearch) -> None:
        self._search = search
        operators = np.zeros((len(self.OPERATOR), len(search.settings.operators)))
        problem, size = search.instance, len(search.swarm.best_columns)
        whole = max(problem.n_rows, size) if isinstance(problem, Instance) else problem.n_columns
        own, names = features_of(problem), self.of_problem(search.settings.features)[:-1]
        if own.keys() - names and names - own.keys():
            warnings.warn(
                f"{problem_name(problem)} has other features than {', '.join(names)}, and the env "
                "shows 0 for those that it lacks: make the env with this instance",
                stacklevel=3,
            )
        instance = np.array([*(own.get(name, 0.0) for name in names), size / whole])
        details, status = self._first_details(), search.swarm.status
        self.notes = Notes(
            np.zeros(1, _STEPS), operators, instance, details, status, search.first_cost
        )
        self.size = len(self.SEARCH) + operators.size + len(instance) + len(details)

    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        _note(self.notes, action, improvement, self._search.progress, *outcome[:2])

    def observe(self) -> Observation:
        search, features = self._search, np.empty(self.size, np.float32)
        progress = search.progress
        exploiting = bool(progress >= getattr(search.settings.metaheuristic, "alpha", 1.0))
        _fill(self.notes, progress, exploiting, search.best_cost, features)
        return features

    def _first_details(self) -> Floats:
        return np.zeros(0)


class DetailedObserver(PaperObserver):
    """Its further features come last, so whatever reads the paper's finds them in their places."""

    @classmethod
    def feature_names(
        cls, operator_names: Sequence[str], features: Sequence[str] | None = None
    ) -> tuple[str, ...]:
        per_operator = (f"{name}_{kind}" for kind in OPERATOR_DETAILS for name in operator_names)
        return (*super().feature_names(operator_names, features), *SEARCH_DETAILS, *per_operator)

    def _first_details(self) -> Floats:
        count = len(self._search.settings.operators)
        details = np.zeros(len(SEARCH_DETAILS) + len(OPERATOR_DETAILS) * count)
        _start_details(details, self._search.swarm.status)
        return details


@typed_once
@brief_kernel
def _start_details(details: Floats, swarm: Records) -> None:
    note_details(details, swarm[0], -1, False)


@inline
def _span(high: float, low: float) -> float:
    """Return the length of the least interval that holds two costs and 0.

    Any fall between the two is a share of it, whatever their signs. Above 0, it is `high`.
    """
    return max(high, 0.0) - min(low, 0.0)


@inline
def note_step(
    notes: Notes, action: int, drop: float, progress: float, infeasible: float, success: float
) -> None:
    steps, operators = notes.steps[0], notes.operators
    steps.infeasible_share, steps.success_share = infeasible, success
    improvement = steps.improvement = _ratio(
        drop, _span(notes.first_cost, notes.swarm[0].best_cost)
    )
    steps.recent_improvement += RECENCY * (improvement - steps.recent_improvement)
    steps.stagnant += 1
    if drop > 0:
        steps.stagnant, steps.improved_at = 0, progress
    for operator in range(operators.shape[1]):
        operators[_LAST, operator] = operator == action
        operators[_USE, operator] *= 1 - RECENCY
    operators[_USE, action] += RECENCY
    operators[_REWARD, action] += _TRIAL_RECENCY * (improvement - operators[_REWARD, action])
    operators[_SUCCESS, action] += _TRIAL_RECENCY * (success - operators[_SUCCESS, action])
    if len(notes.details):
        note_details(notes.details, notes.swarm[0], action, drop > 0)


@brief_kernel
def fill_features(
    notes: Notes, progress: float, exploiting: bool, best_cost: float, features: Observation
) -> None:
    steps, swarm = notes.steps[0], notes.swarm[0]
    span = _span(swarm.mean_cost, swarm.best_cost)
    of_search: Any = (
        progress,
        1.0 if exploiting else 0.0,
        progress - steps.improved_at,
        _squash(float(steps.stagnant), 20.0),
        _ratio(notes.first_cost - best_cost, _span(notes.first_cost, best_cost)),
        steps.improvement,
        _squash(steps.recent_improvement, 1e-3),
        swarm.disagreement,
        _squash(_ratio(swarm.cost_deviation, span), HALF_SPREAD),
        _squash(_ratio(max(0.0, swarm.mean_cost - swarm.best_cost), span), HALF_EXCESS),
        steps.infeasible_share,
        steps.success_share,
    )
    for place in range(len(of_search)):
        features[place] = of_search[place]
    place = len(of_search)
    for kind in range(len(notes.operators)):
        for operator in range(notes.operators.shape[1]):
            value = notes.operators[kind, operator]
            features[place] = _squash(value, 1e-3) if kind == _REWARD else value
            place += 1
    for number in range(len(notes.instance)):
        features[place + number] = notes.instance[number]
    for number in range(len(notes.details)):
        features[place + len(notes.instance) + number] = notes.details[number]


_note, _fill = typed_once(from_python(note_step, brief=True)), typed_once(fill_features)


def features_of(problem: object) -> dict[str, float]:
    if not isinstance(problem, Instance):
        return own_features(problem)
    if problem not in _DESCRIBED:
        costs = problem.costs / (problem.costs.max() or 1.0)
        _DESCRIBED[problem] = {
            "density": squash(math.sqrt(problem.density), 0.2),
            "aspect": problem.n_rows / (problem.n_rows + problem.n_columns),
            "cost_variation": squash(ratio(float(costs.std()), float(costs.mean())), 0.5),
        }
    return _DESCRIBED[problem]
