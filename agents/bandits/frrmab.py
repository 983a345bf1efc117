"""The fitness-rate-rank-based multi-armed bandit."""

import math
from collections import deque

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.checks import check_count, check_range
from bdoa.envs.observation import Observation


class FRRMAB(Bandit):
    """Picks the highest FRR + `exploration` · √(2 ln Σn / n) (Li, Fialho, Kwong and Zhang 2014).

    Only the last `memory` steps count. An action has n of them, and one that has none goes first.
    The sum of its credits is multiplied by `decay` for each action with a higher sum, and its FRR
    is its share of these products. The source credits a gain as a share of the cost before it. An
    agent is not told that cost, so this takes the credit as it is, and a negative one as 0.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 5.0,
        *,
        decay: float = 1.0,
        memory: int = 50,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 0)
        self.decay = check_range("decay", decay, 0, 1)
        self.memory = check_count("memory", memory, 1)
        super().__init__(n_actions, credit=credit, seed=seed)

    def search_space(self) -> SearchSpace:
        own: SearchSpace = {"exploration": (0.003, 30.0), "decay": (0.0, 1.0), "memory": (10, 500)}
        return own | super().search_space()

    def forget(self) -> None:
        super().forget()
        self._window: deque[tuple[int, float]] = deque(maxlen=int(self.memory))

    def scores(self) -> list[float]:
        """Return each action's FRR plus its bonus."""
        counts, sums = [0] * self.n_actions, [0.0] * self.n_actions
        for action, credit in self._window:
            counts[action] += 1
            sums[action] += credit
        ranked = sorted(sums, reverse=True)
        decayed = [total * self.decay ** ranked.index(total) for total in sums]
        whole = sum(decayed) or 1.0
        width = self.exploration * math.sqrt(2 * math.log(len(self._window) or 1))
        return [
            value / whole + width / math.sqrt(count) if count else math.inf
            for value, count in zip(decayed, counts, strict=True)
        ]

    def select(self, observation: Observation | None = None) -> int:
        return self._best_action(self.scores())

    def learn(self, action: int, credit: float) -> None:
        self._window.append((action, max(credit, 0.0)))
