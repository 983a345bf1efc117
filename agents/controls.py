"""Agents that do not learn: what a learner has to beat."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from bdoa.agents.environment import Layout
from bdoa.agents.protocol import Selector
from bdoa.checks import check_choice, check_count, check_range
from bdoa.envs.observation import Observation


class Uniform(Selector):
    """Picks each operator with equal probability."""

    def select(self, observation: Observation | None = None) -> int:
        return self._random_action()


class Mixture(Selector):
    """Picks operators in proportion to fixed weights: one per action, or some by name or index."""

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
        self._actions = [_index(operator, layout.operators) for operator in self.weights]

    def select(self, observation: Observation | None = None) -> int:
        if len(self._actions) < len(self.weights):
            raise ValueError("operators' names need an env: call bind(env)")
        return self.rng.choices(self._actions, cum_weights=self._cumulative)[0]


class Fixed(Mixture):
    """Always picks one operator, given by name or index."""

    def __init__(self, operator: str | int) -> None:
        super().__init__({operator: 1.0} if isinstance(operator, str) else {int(operator): 1.0})
        self.operator = operator


def _index(operator: str | int, names: Sequence[str]) -> int:
    if isinstance(operator, str) and (operator in names or not operator.isdecimal()):
        check_choice("the operator", operator, names)
        return names.index(operator)
    if int(operator) >= len(names):
        raise ValueError(f"the operator must be in 0..{len(names) - 1}, not {operator}")
    return int(operator)
