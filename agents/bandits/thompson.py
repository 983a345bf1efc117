"""Thompson sampling."""

import math

from bdoa.agents.bandits.base import Bandit, Tally
from bdoa.agents.credit import Credit
from bdoa.envs.observation import Observation
from bdoa.search.checks import check_range


class Thompson(Bandit):
    """Picks the highest draw from N((sum + μ)/(n + 1), (exploration · σ)²/(n + 1)).

    This is Gaussian Thompson sampling (Agrawal and Goyal 2013). Its prior is one use with the mean
    μ and standard deviation σ of all credits, which makes it scale-free. A `discount` below 1
    weighs a step of age k by discountᵏ (Raj and Kalyani 2017).
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 1.0,
        *,
        discount: float = 1.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        check_range("exploration", exploration, 0)
        self.exploration = exploration
        self.discount = discount
        super().__init__(n_actions, credit=credit, seed=seed)

    def forget(self) -> None:
        super().forget()
        self._tally = Tally(self.n_actions, self.discount)

    def select(self, observation: Observation | None = None) -> int:
        tally, normal = self._tally, self.rng.normalvariate
        prior, spread = tally.mean, self.exploration * tally.deviation
        draws = [
            normal((total + prior) / (count + 1), spread / math.sqrt(count + 1))
            for total, count in zip(tally.sums, tally.counts, strict=True)
        ]
        return self._best_action(draws)

    def learn(self, action: int, credit: float) -> None:
        self._tally.add(action, credit)
