"""The paper's bandit."""

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.checks import check_range
from bdoa.envs.observation import Observation


class EpsilonGreedy(Bandit):
    """Algorithm 1 of Crawford et al.: with probability ε any action, else one of the highest Q.

    `values` (Q) and `counts` (N) start at 0. After each step, N += 1 and Q += (r − Q)/N. The
    default of ε, `epsilon`, and the random breaking of ties are our choices.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        epsilon: float = 0.1,
        *,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.epsilon = check_range("epsilon", epsilon, 0, 1)
        super().__init__(n_actions, credit=credit, seed=seed)

    def search_space(self) -> SearchSpace:
        return {"epsilon": (0.0, 1.0), **super().search_space()}

    def forget(self) -> None:
        super().forget()
        self._drop_scale()

    def select(self, observation: Observation | None = None) -> int:
        return self._epsilon_greedy_action(self.values, self.epsilon)

    def learn(self, action: int, credit: float) -> None:
        self.counts[action] += 1
        self.values[action] += (credit - self.values[action]) / self.counts[action]

    def _drop_scale(self) -> None:
        self.values = [0.0] * self.n_actions
        self.counts = [0] * self.n_actions
