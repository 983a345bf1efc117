"""Thompson sampling."""

import math

from bdoa.agents.bandits.base import AveragingBandit
from bdoa.envs.observation import Observation


class Thompson(AveragingBandit):
    """Picks the highest draw from N((sum + μ)/(n + 1), (`exploration` · σ)²/(n + 1)).

    This is Gaussian Thompson sampling (Agrawal and Goyal 2013). Its prior is one use with the mean
    μ and standard deviation σ of all credits, which makes it scale-free. A `discount` below 1
    weighs a step of age k by discountᵏ (Raj and Kalyani 2017).

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def select(self, observation: Observation | None = None) -> int:
        credits, normal = self._credits, self.rng.normalvariate
        prior, spread = credits.mean, self.exploration * credits.deviation
        draws = [
            normal((total + prior) / (count + 1), spread / math.sqrt(count + 1))
            for total, count in zip(credits.sums, credits.counts, strict=True)
        ]
        return self._best_action(draws)
