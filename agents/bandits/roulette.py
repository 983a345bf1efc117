"""The roulette wheel of adaptive large neighbourhood search."""

from statistics import fmean

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.bandits.credit import DISTINCT_IN_SIGN, Credit
from bdoa.checks import check_count, check_range
from bdoa.envs.observation import Observation


class Roulette(Bandit):
    """Picks in proportion to `weights`, which start at 1 (Ropke and Pisinger 2006).

    After each `segment` of steps, every action that was used gets w = `decay` · w + (1 − `decay`) ·
    its mean score. The source has segments of 100 steps. The default of 1 is the form of the ALNS
    package (Wouda and Lan 2023). BDOA accepts every candidate, so two of the usual outcomes are
    left. A positive credit, which by default is a new best, scores `score`. Any other scores 1.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    _reads_sign = True

    def __init__(
        self,
        n_actions: int | None = None,
        decay: float = 0.8,
        *,
        score: float = 25.0,
        segment: int = 1,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.decay = check_range("decay", decay, 0, 1)
        self.score = check_range("score", score, 1, 1e12)
        self.segment = check_count("segment", segment, 1)
        super().__init__(n_actions, credit=credit, seed=seed)

    def search_space(self) -> SearchSpace:
        own: SearchSpace = {"decay": (0.0, 1.0), "score": (1.5, 1000.0), "segment": (1, 100)}
        return own | {"credit": list(DISTINCT_IN_SIGN)}

    def forget(self) -> None:
        super().forget()
        self.weights = [1.0] * self.n_actions
        self._scored: tuple[tuple[int, float], ...] = ()  # the steps of the current segment

    def select(self, observation: Observation | None = None) -> int:
        return self._weighted_action(self.weights)

    def learn(self, action: int, credit: float) -> None:
        self._scored += ((action, self.score if credit > 0 else 1.0),)
        if len(self._scored) < self.segment:
            return
        for used in dict(self._scored):
            mean = fmean(score for each, score in self._scored if each == used)
            self.weights[used] = self.decay * self.weights[used] + (1 - self.decay) * mean
        self._scored = ()
