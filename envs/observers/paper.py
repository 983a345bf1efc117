"""The observation of `BDOA-v0`: the population, each operator's record, and the instance."""

import math

import numpy as np

from bdoa.envs.observation import Observation, Observer, ratio, squash
from bdoa.problem.instance import Instance
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.paper import PaperSearch

# The weight of the latest value in a running mean: over steps, and over one operator's uses.
_RECENCY, _TRIAL_RECENCY = 0.1, 0.25


class PaperObserver(Observer):
    SEARCH: tuple[str, ...] = (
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
    OPERATOR: tuple[str, ...] = ("last", "use", "reward", "success")
    INSTANCE = ("density", "aspect", "cost_variation", "cover_share")

    def __init__(self, search: PaperSearch) -> None:
        n_operators = len(search.settings.operators)
        self._search = search
        self._outcome = Outcome()
        self._improvement = self._recent_improvement = self._improved_at = 0.0
        self._stagnant_steps = 0
        self._last = [0.0] * n_operators
        self._use = [0.0] * n_operators
        self._reward = [0.0] * n_operators
        self._success = [0.0] * n_operators
        self._instance_features = _describe(search.instance, len(search.swarm.best_columns))

    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        self._outcome = outcome
        self._improvement = ratio(improvement, self._search.first_cost)
        self._recent_improvement += _RECENCY * (self._improvement - self._recent_improvement)
        self._stagnant_steps += 1
        if improvement > 0:
            self._stagnant_steps, self._improved_at = 0, self._search.progress
        self._last = [0.0] * len(self._last)
        self._last[action] = 1.0
        self._use = [use * (1 - _RECENCY) for use in self._use]
        self._use[action] += _RECENCY
        self._reward[action] += _TRIAL_RECENCY * (self._improvement - self._reward[action])
        self._success[action] += _TRIAL_RECENCY * (outcome.success_share - self._success[action])

    def observe(self) -> Observation:
        features = self._search_features() + self._operator_features() + self._instance_features
        return np.array(features, dtype=np.float32)

    def _search_features(self) -> list[float]:
        search, swarm = self._search, self._search.swarm
        return [
            search.progress,
            search.progress >= getattr(search.settings.metaheuristic, "alpha", 1.0),
            search.progress - self._improved_at,
            squash(self._stagnant_steps, 20),
            ratio(search.first_cost - search.best_cost, search.first_cost),
            self._improvement,
            squash(self._recent_improvement, 1e-3),
            swarm.disagreement,
            squash(ratio(swarm.cost_deviation, swarm.mean_cost), 0.02),
            squash(ratio(max(0.0, swarm.mean_cost - swarm.best_cost), swarm.mean_cost), 0.05),
            self._outcome.infeasible_share,
            self._outcome.success_share,
        ]

    def _operator_features(self) -> list[float]:
        rewards = [squash(reward, 1e-3) for reward in self._reward]
        return self._last + self._use + rewards + self._success


def _describe(instance: Instance, cover_size: int) -> list[float]:
    costs = instance.costs / (instance.costs.max() or 1.0)
    return [
        squash(math.sqrt(instance.density), 0.2),
        instance.n_rows / (instance.n_rows + instance.n_columns),
        squash(ratio(float(costs.std()), float(costs.mean())), 0.5),
        cover_size / max(instance.n_rows, cover_size),
    ]
