"""The observation of `BDOAPlus-v0`: that of `BDOA-v0`, with the bound and the operators' costs."""

import math

import numpy as np

from bdoa.envs.observation import Observation, ratio, squash
from bdoa.envs.observers.paper import PaperObserver
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.plus_v0 import PlusV0Search


class PlusV0Observer(PaperObserver):
    SEARCH = (
        *PaperObserver.SEARCH,
        "bound_gap",
        "incumbent_excess",
        "last_work",
        "elapsed_work",
        "stagnant_work",
        "columns_per_row",
        "cover_size",
        "fractionality",
    )
    OPERATOR = (*PaperObserver.OPERATOR, "cost", "futility")

    def __init__(self, search: PlusV0Search) -> None:
        super().__init__(search)
        self._plus = search
        self._work = 0.0
        self._cost = [0.0] * len(search.settings.operators)
        self._futile_steps = [0.0] * len(self._cost)
        shares, rows = search.space.relaxation.shares, search.instance.n_rows
        self._shape_features = [
            squash(search.instance.n_columns / rows, 8),
            squash(len(search.swarm.best_columns), 80),
            ratio(float((shares * (1 - shares)).sum()), float(shares.sum())),
        ]

    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        super().record(action, improvement, outcome)
        self._work = outcome.work
        steps = outcome.work / self._plus.space.standard_step
        known = self._cost[action]
        self._cost[action] += (steps - known) * (0.25 if known else 1)
        self._futile_steps[action] += steps
        if improvement > 0:
            self._futile_steps = [0.0] * len(self._cost)

    def observe(self) -> Observation:
        paper = super().observe().tolist()
        first, end = len(PaperObserver.SEARCH), len(paper) - len(self.INSTANCE)
        searching = paper[:first] + self._search_features()
        operators = paper[first:end] + self._operator_features()
        return np.array(searching + operators + paper[end:], np.float32)

    def _search_features(self) -> list[float]:
        search, space = self._plus, self._plus.space
        incumbent_excess = max(0.0, space.incumbent_cost - search.swarm.best_cost)
        gap = 0.0 if search.optimal else search.best_cost - search.lower_bound
        return [
            squash(ratio(gap, search.best_cost), 0.08),
            squash(ratio(incumbent_excess, search.best_cost), 0.01),
            squash(self._work / space.standard_step, 1),
            squash(math.log1p(search.work / space.standard_step), 4),
            squash(sum(self._futile_steps), 30),
            *self._shape_features,
        ]

    def _operator_features(self) -> list[float]:
        costs = [squash(cost, 1) for cost in self._cost]
        futility = [squash(steps, 10) for steps in self._futile_steps]
        return costs + futility
