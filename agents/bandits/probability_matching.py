"""Probability matching."""

from bdoa.agents.bandits.base import Bandit, SearchSpace, with_floor
from bdoa.agents.bandits.credit import Credit
from bdoa.checks import check_range
from bdoa.envs.observation import Observation


class ProbabilityMatching(Bandit):
    """Samples from p = p₀ + (1 − K·p₀) · Q/ΣQ, with K actions (Thierens 2005).

    After each step, Q += `adaptation` · (r − Q), and p₀ = `exploration`/K. A negative credit counts
    as 0. Q is `values`, and starts at `initial`. The source has 1 there. The default of 0 makes the
    scheme scale-free, and p is then even until a credit comes.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 0.5,
        *,
        adaptation: float = 0.3,
        initial: float = 0.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 0, 1)
        self.adaptation = check_range("adaptation", adaptation, 0, 1)
        self.initial = check_range("initial", initial, 0)
        super().__init__(n_actions, credit=credit, seed=seed)

    @property
    def probabilities(self) -> list[float]:
        return with_floor(self.values, self.exploration)

    def search_space(self) -> SearchSpace:
        own: SearchSpace = {"exploration": (0.0, 1.0), "adaptation": (0.01, 1.0), "initial": [0, 1]}
        return own | super().search_space()

    def forget(self) -> None:
        super().forget()
        self.values = [float(self.initial)] * self.n_actions

    def select(self, observation: Observation | None = None) -> int:
        return self._weighted_action(self.probabilities)

    def learn(self, action: int, credit: float) -> None:
        self.values[action] += self.adaptation * (max(credit, 0.0) - self.values[action])

    def _drop_scale(self) -> None:
        self.values = [float(self.initial)] * self.n_actions
