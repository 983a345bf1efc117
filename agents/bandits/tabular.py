"""What Q-learning, SARSA and backward Q-learning share: the states, the reward and the table."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.bandits.credit import DISTINCT_IN_SIGN, Credit
from bdoa.checks import check_choice, check_range
from bdoa.envs.observation import Observation

EXPLORING, EXPLOITING = range(2)
_DIVERSITIES = ("observation", "info")


class Transition(NamedTuple):
    state: int
    action: int
    reward: float
    next_state: int
    next_action: int


class Tabular(Bandit):
    """Chooses ε-greedily from a table Q(state, action), `values`, which starts at 0.

    The two states and the reward follow the paper's authors (Crawford et al. 2021,
    "Q-Learnheuristics"). The search is *exploring* while its diversity is at least half of the most
    so far, and else *exploiting*. The reward is +1 for a positive credit, which by default is a new
    best, and else −`penalty`.

    In an algorithm of your own, pass the diversity to `select`. Without one there is one state. A
    step is learnt at the next `select`, which tells where it led.

    Args:
        n_actions, credit, seed: as for `Bandit`.
        epsilon: the chance of a random action.
        alpha, gamma: the learning rate and the discount.
        penalty: what a step without credit costs.
        top: the greedy choice is then at random among this share of the actions, those of the
            highest values. The authors' experiments on schemes have 0.25, and no `epsilon`.
        diversity_from: "observation" takes the feature `diversity`, which `BDOAPlus-v1` lacks.
            "info" takes `info["diversity"]`, which is the authors' measure. `run_episode` passes
            that on, and `predict` cannot.
    """

    _reads_sign = True

    def __init__(
        self,
        n_actions: int | None = None,
        epsilon: float = 0.1,
        *,
        alpha: float = 0.1,
        gamma: float = 0.4,
        penalty: float = 1.0,
        top: float | None = None,
        diversity_from: str = "observation",
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.epsilon = check_range("epsilon", epsilon, 0, 1)
        self.alpha = check_range("alpha", alpha, 0, 1)
        self.gamma = check_range("gamma", gamma, 0, 1)
        self.penalty = check_range("penalty", penalty, 0)
        if top is not None:  # else it stays out of the description, by which stores find their runs
            self.top = check_range("top", top, 0, 1)
        check_choice("diversity_from", diversity_from, _DIVERSITIES)
        self.diversity_from = diversity_from
        super().__init__(n_actions, credit=credit, seed=seed)

    @property
    def __info_key__(self) -> str | None:
        return "diversity" if self.diversity_from == "info" else None

    @abstractmethod
    def _back_up(self, step: Transition) -> None:
        """Learn from a step whose next state and action are known."""

    def search_space(self) -> SearchSpace:
        return {
            "epsilon": (0.0, 1.0),
            "alpha": (0.01, 1.0),
            "gamma": (0.0, 1.0),
            "penalty": (0.01, 10.0),
            "diversity_from": list(_DIVERSITIES),
            "credit": list(DISTINCT_IN_SIGN),
        }

    def forget(self) -> None:
        super().forget()
        self.values = [[0.0] * self.n_actions for _ in (EXPLORING, EXPLOITING)]
        self._state, self._most_diversity = EXPLORING, 0.0
        self._ended: Sequence[tuple[int, int, float]] = ()  # steps that wait to see where they led

    def select(self, observation: Observation | float | None = None) -> int:
        diversity = self._diversity(observation)
        self._most_diversity = max(self._most_diversity, diversity)
        self._ended = self._choices.settle(self._state)
        self._state = EXPLORING if diversity >= self._most_diversity / 2 else EXPLOITING
        return self._choices.add(self._choose(), self._state)

    def learn(self, action: int, credit: float) -> None:
        if self._choices.are_all_reported:  # no `select` chose this step, so it follows on those
            self._ended = self._choices.settle(self._state)
            self._arrive(action)
        self._choices.report(action, 1.0 if credit > 0 else -self.penalty)

    def _choose(self) -> int:
        values = self.values[self._state]
        if (count := int(getattr(self, "top", 0) * len(values))) > 1:
            ranked = sorted(range(len(values)), key=lambda at: (-values[at], self.rng.random()))
            drawn = self.rng.choice(ranked[:count])
            values = [float(at == drawn) for at in range(len(values))]
        action = self._epsilon_greedy_action(values, self.epsilon)
        self._arrive(action)
        return action

    def _arrive(self, action: int) -> None:
        for step in self._ended:
            self._back_up(Transition(*step, self._state, action))
        self._ended = ()

    def _move_towards(self, step: Transition, next_value: float) -> None:
        row = self.values[step.state]
        row[step.action] += self.alpha * (step.reward + self.gamma * next_value - row[step.action])

    def _diversity(self, observation: Observation | float | None) -> float:
        if observation is None:
            return 0.0
        given, names = np.ravel(observation), self.feature_names
        if len(given) == 1:
            return float(given[0])
        if self.diversity_from == "info":
            raise ValueError(
                'with diversity_from="info" an observation does not tell the state: use '
                'run_episode, or call select(info["diversity"])'
            )
        if len(given) != len(names):
            raise ValueError(
                f"{type(self).__name__}.select takes the diversity as one number, or the env's own "
                f"observation after `bind(env)`, and not {len(given)} numbers"
            )
        return float(given[names.index("diversity")]) if "diversity" in names else 0.0
