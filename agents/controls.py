"""Agents that do not learn: what a learner has to beat."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from bdoa.agents.environment import Layout
from bdoa.agents.protocol import Selector
from bdoa.checks import check_count, check_range
from bdoa.envs.observation import Observation


class Uniform(Selector):
    """Picks each operator with equal probability. `Selector` explains `n_actions` and `seed`."""

    def select(self, observation: Observation | None = None) -> int:
        return self._random_action()


class Mixture(Selector):
    """Picks operators in proportion to fixed `weights`: one per action, or some by name or index.

    `seed` fixes the draws.
    """

    def __init__(
        self,
        weights: Mapping[str, float] | Mapping[int, float] | Sequence[float],
        seed: int | None = None,
    ) -> None:
        self.weights: dict[str | int, float] = dict(
            weights.items() if isinstance(weights, Mapping) else enumerate(weights)
        )
        for operator, weight in self.weights.items():
            check_range(f"the weight of {operator}", weight, 0)
            if not isinstance(operator, str):
                check_count("an operator's index", operator, 0)
        if not any(self.weights.values()):
            raise ValueError("a mixture needs a positive weight, as in mixture:greedy=3,hybrid=1")
        self._cumulative = list(accumulate(self.weights.values()))
        self._actions = [int(each) for each in self.weights if not isinstance(each, str)]
        super().__init__(None if isinstance(weights, Mapping) else len(weights), seed)

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        self._actions = [*map(layout.action_of, self.weights)]

    def select(self, observation: Observation | None = None) -> int:
        if len(self._actions) < len(self.weights):
            raise ValueError("operators' names need an env: call bind(env)")
        return self.rng.choices(self._actions, cum_weights=self._cumulative)[0]


class Fixed(Mixture):
    """Always picks one `operator`, given by name or index."""

    def __init__(self, operator: str | int) -> None:
        super().__init__({operator: 1.0} if isinstance(operator, str) else {int(operator): 1.0})
        self.operator = operator


class _Ring(Selector):
    """Goes round a list of operators, given by name or index: by default, all of the env's."""

    def __init__(self, operators: Sequence[str | int] | None = None) -> None:
        if isinstance(operators, str) or (operators is not None and not len(operators)):
            raise ValueError(f"expected a list of at least one operator, not {operators!r}")
        self.operators = None if operators is None else list(operators)
        for operator in self.operators or ():
            if not isinstance(operator, str):
                check_count("an operator's index", operator, 0)
        self._actions = [int(each) for each in self.operators or () if not isinstance(each, str)]
        super().__init__()

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        self._actions = [*map(layout.action_of, self.operators or range(self.n_actions))]

    def forget(self) -> None:
        self._place = 0

    def select(self, observation: Observation | None = None) -> int:
        if len(self._actions) < len(self.operators or [0]):
            raise ValueError("the agent has met no env: call bind(env)")
        return self._actions[self._place % len(self._actions)]


class Cycle(_Ring):
    """Takes one step with each of `operators` in turn: names or indices, by default all."""

    def select(self, observation: Observation | None = None) -> int:
        action = super().select()
        self._place += 1
        return action


class Stay(_Ring):
    """Keeps an operator while it improves the best cover, and else takes the next.

    `operators` are names or indices, by default all.
    """

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        self._place += int(reward <= 0)
