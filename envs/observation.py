"""The observation: named features in [0, 1] that do not depend on size or cost scale."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdoa.search.loops.base import Outcome

Observation = NDArray[np.float32]


class Observer(ABC):
    """Follows the search of one episode. docs/environments.md defines each feature.

    An observation has the features of `SEARCH`, then each of `OPERATOR` for every operator, and
    then those of the problem, which on set covering are those of `INSTANCE`.
    """

    SEARCH: tuple[str, ...]
    OPERATOR: tuple[str, ...]
    INSTANCE: tuple[str, ...]

    @abstractmethod
    def __init__(self, search: Any) -> None:
        """Take a search that has just started, of the kind that this observer is for."""

    @classmethod
    def of_problem(cls, features: Sequence[str] | None) -> tuple[str, ...]:
        """Return the last names. `features` are a problem's own, or None on set covering."""
        return cls.INSTANCE

    @classmethod
    def feature_names(
        cls, operator_names: Sequence[str], features: Sequence[str] | None = None
    ) -> tuple[str, ...]:
        per_operator = (f"{name}_{kind}" for kind in cls.OPERATOR for name in operator_names)
        return (*cls.SEARCH, *per_operator, *cls.of_problem(features))

    @abstractmethod
    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        """Take note of a step."""

    @abstractmethod
    def observe(self) -> Observation: ...


def squash(value: float, half: float) -> float:
    """Map [0, ∞) to [0, 1), with `half` at ½."""
    return value / (value + half)


def ratio(part: float, whole: float) -> float:
    """Return part/whole, or 0 where a cover of zero cost leaves nothing to divide by."""
    return part / whole if whole > 0 else 0.0
