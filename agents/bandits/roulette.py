"""The roulette wheel of adaptive large neighbourhood search."""

from bdoa.agents.bandits.base import Bandit
from bdoa.agents.bandits.credit import Credit
from bdoa.agents.bandits.reports import BY_SIGN
from bdoa.checks import check_range
from bdoa.envs.observation import Observation


class Roulette(Bandit):
    """Picks in proportion to `weights`, which start at 1 (Ropke and Pisinger 2006).

    After each step, the action's w = `decay` · w + (1 − `decay`) · score. That is the form of the
    ALNS package (Wouda and Lan 2023); the source updates once for a segment of steps. BDOA accepts
    every candidate, so two of the usual outcomes are left: a positive credit, which by default is a
    new best, scores `score`, and any other step scores 1.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    __run_key__ = "decay score weights"
    _misled = BY_SIGN

    def __init__(
        self,
        n_actions: int | None = None,
        decay: float = 0.8,
        *,
        score: float = 25.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.decay = check_range("decay", decay, 0, 1)
        self.score = check_range("score", score, 1, 1e12)
        super().__init__(n_actions, credit=credit, seed=seed)

    def forget(self) -> None:
        super().forget()
        self.weights = [1.0] * self.n_actions

    def select(self, observation: Observation | None = None) -> int:
        return self._weighted_action(self.weights)

    def learn(self, action: int, credit: float) -> None:
        score = self.score if credit > 0 else 1.0
        self.weights[action] = self.decay * self.weights[action] + (1 - self.decay) * score
