"""Backward Q-learning."""

from bdoa.agents.bandits.base import SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.agents.bandits.sarsa import Sarsa
from bdoa.agents.bandits.tabular import Transition
from bdoa.checks import check_count


class BackwardQ(Sarsa):
    """`Sarsa` that also replays its steps, the last first (Wang, Li and Lin 2013).

    The replay is by Q-learning: Q(s, a) += `alpha` · (r + `gamma` · max Q(s′, ·) − Q(s, a)). The
    source replays when an episode ends. A search is one episode, so this replays after `every`
    steps, and then drops them. The paper's authors use the method in Becerra-Rozas et al. (2022).
    In their code the forward update is Q-learning's too.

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
        every: int = 10,
        top: float | None = None,
        diversity_from: str = "observation",
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.every = check_count("every", every, 1)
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
        return super().search_space() | {"every": (2, 100)}

    def forget(self) -> None:
        super().forget()
        self._steps: list[Transition] = []

    def _back_up(self, step: Transition) -> None:
        super()._back_up(step)
        self._steps.append(step)
        if len(self._steps) == self.every:
            for earlier in reversed(self._steps):
                self._move_towards(earlier, max(self.values[earlier.next_state]))
            self._steps.clear()
