"""Adaptive pursuit."""

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.checks import check_range
from bdoa.envs.observation import Observation


class AdaptivePursuit(Bandit):
    """Samples from probabilities that pursue the action of the highest Q (Thierens 2005).

    After each step, Q += `adaptation` · (r − Q) and P += `pursuit` · (target − P). The target
    spreads the share `exploration` evenly over all actions, and the rest over those of highest Q.
    Q starts at `initial`. The source has 1 there, and the default of 0 makes the scheme scale-free.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 0.2,
        *,
        adaptation: float = 0.3,
        pursuit: float = 0.3,
        initial: float = 0.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 0, 1)
        self.adaptation = check_range("adaptation", adaptation, 0, 1)
        self.pursuit = check_range("pursuit", pursuit, 0, 1)
        self.initial = check_range("initial", initial, 0)
        super().__init__(n_actions, credit=credit, seed=seed)

    def search_space(self) -> SearchSpace:
        rates: SearchSpace = dict.fromkeys(("adaptation", "pursuit"), (0.01, 1.0))
        return {"exploration": (0.0, 1.0), **rates, "initial": [0, 1], **super().search_space()}

    def forget(self) -> None:
        super().forget()
        self.values = [float(self.initial)] * self.n_actions
        self.probabilities = [1 / self.n_actions for _ in self.values]

    def select(self, observation: Observation | None = None) -> int:
        return self._weighted_action(self.probabilities)

    def learn(self, action: int, credit: float) -> None:
        values = self.values
        values[action] += self.adaptation * (credit - values[action])
        top = max(values)
        low = self.exploration / self.n_actions
        high = low + (1 - self.exploration) / values.count(top)
        self.probabilities = [
            chance + self.pursuit * ((high if value == top else low) - chance)
            for chance, value in zip(self.probabilities, values, strict=True)
        ]

    def _drop_scale(self) -> None:
        self.values = [float(self.initial)] * self.n_actions
