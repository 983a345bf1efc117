"""Upper confidence bounds."""

import math

from bdoa.agents.bandits.base import AveragingBandit
from bdoa.envs.observation import Observation

_FORGOTTEN = 1e-12


class UCB(AveragingBandit):
    """Tries each action, then picks the highest mean + `exploration` · σ · √(2 ln t / n).

    This is UCB1 (Auer et al. 2002) with the standard deviation σ of all credits in place of their
    range, which makes it scale-free. A `discount` below 1 weighs a step of age k by discountᵏ
    (Garivier and Moulines 2011).

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def scores(self) -> list[float]:
        """Return the upper bounds, in units of the first credit that was not zero."""
        credits = self._credits
        width = self.exploration * credits.deviation * math.sqrt(2 * math.log(credits.total or 1))
        return [
            total / count + width / math.sqrt(count) if count > _FORGOTTEN else math.inf
            for total, count in zip(credits.sums, credits.counts, strict=True)
        ]

    def select(self, observation: Observation | None = None) -> int:
        return self._best_action(self.scores())
