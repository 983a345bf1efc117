"""Exp3, the bandit for rewards that an adversary sets."""

import math

from bdoa.agents.bandits.base import Bandit, SearchSpace, with_floor
from bdoa.agents.bandits.credit import Credit
from bdoa.checks import check_range
from bdoa.envs.observation import Observation


class Exp3(Bandit):
    """Samples from p = (1 − γ) · w/Σw + γ/K, with K actions and γ = `exploration`.

    After each step, the action's w is multiplied by exp(η·r/p), with η = `rate`/K (Auer et al.
    2002, where `rate` is γ). The reward r must lie in [0, 1], so it is the credit over the largest
    so far. p is the action's chance at the latest draw. A negative credit counts as 0.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 0.1,
        *,
        rate: float = 1.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 1e-6, 1)
        self.rate = check_range("rate", rate, 0, 1e6)
        super().__init__(n_actions, credit=credit, seed=seed)

    @property
    def probabilities(self) -> list[float]:
        top = max(self._logarithms, default=0.0)
        return with_floor([math.exp(each - top) for each in self._logarithms], self.exploration)

    def search_space(self) -> SearchSpace:
        return {"exploration": (0.001, 1.0), "rate": (0.003, 10.0), **super().search_space()}

    def forget(self) -> None:
        super().forget()
        self._logarithms = [0.0] * self.n_actions  # of the weights, which would overflow
        self._largest = 0.0
        self._drawn_at: list[float] | None = None

    def select(self, observation: Observation | None = None) -> int:
        self._drawn_at = self.probabilities
        return self._weighted_action(self._drawn_at)

    def learn(self, action: int, credit: float) -> None:
        if credit > 0:
            self._largest = max(self._largest, credit)
            estimate = credit / self._largest / (self._drawn_at or self.probabilities)[action]
            self._logarithms[action] += self.rate / self.n_actions * estimate

    def _drop_scale(self) -> None:
        self._largest = 0.0
