"""Q-learning."""

from bdoa.agents.bandits.base import SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.agents.bandits.tabular import Tabular, Transition


class QLearning(Tabular):
    """Q(s, a) += `alpha` · (r + `gamma` · max Q(s′, ·) − Q(s, a)) (Watkins 1989).

    s′ is the next state. The textbook learns from a step before it chooses the next action.
    `choose_first` turns that order round, as SARSA must. The later code of the paper's authors
    (imaberro/BSS-BQSA-80-40-actions) chooses first in all three of its learners.

    `Tabular` explains the states, the reward, `epsilon`, `penalty`, `top` and `diversity_from`.
    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        epsilon: float = 0.1,
        *,
        alpha: float = 0.1,
        gamma: float = 0.4,
        penalty: float = 1.0,
        choose_first: bool = False,
        top: float | None = None,
        diversity_from: str = "observation",
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        if choose_first not in (True, False):
            raise ValueError(f"choose_first must be true or false, not {choose_first!r}")
        self.choose_first = bool(choose_first)
        super().__init__(
            n_actions,
            epsilon,
            alpha=alpha,
            gamma=gamma,
            penalty=penalty,
            top=top,
            diversity_from=diversity_from,
            credit=credit,
            seed=seed,
        )

    def search_space(self) -> SearchSpace:
        return super().search_space() | {"choose_first": [False, True]}

    def _choose(self) -> int:
        if not self.choose_first:
            self._arrive(0)  # the update needs no next action
        return super()._choose()

    def _back_up(self, step: Transition) -> None:
        self._move_towards(step, max(self.values[step.next_state]))
