"""SARSA."""

from bdoa.agents.bandits.tabular import Tabular, Transition


class Sarsa(Tabular):
    """Q(s, a) += `alpha` · (r + `gamma` · Q(s′, a′) − Q(s, a)) (Rummery and Niranjan 1994).

    This is the textbook's form: s′ is the next state, and the next action a′ is chosen first.

    `Tabular` explains the states, the reward, `epsilon`, `penalty`, `top` and `diversity_from`.
    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def _back_up(self, step: Transition) -> None:
        self._move_towards(step, self.values[step.next_state][step.next_action])
