"""The costs that a user's own loop reports, and the gain and the success that follow from them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_ROUNDING = 1e-12  # of a cost, by which two sums of the same terms may differ


class Report(NamedTuple):
    """The costs of one step's candidates, and the best cost before and after that step."""

    costs: list[float]
    before: float
    best: float
    success: float

    @property
    def gain(self) -> float:
        """The first feasible solution has nothing to be measured from, and gains 0."""
        return self.before - self.best if self.before < math.inf else 0.0


class Course:
    """Follows a search from the `costs` of its first solutions."""

    def __init__(self, costs: ArrayLike) -> None:
        self._latest = _read(costs)
        self._best = min(self._latest)

    def add(self, costs: ArrayLike) -> Report:
        """Each candidate takes the place of the oldest of the latest, and succeeds if it is lower.

        For a whole population, that compares each individual with its last self, as the env does.
        """
        before, earlier = self._best, self._latest
        new = [before if _is_level(cost, before) else cost for cost in _read(costs)]
        rivals = (earlier[place % len(earlier)] for place in range(len(new)))
        wins = sum(a < b and not _is_level(a, b) for a, b in zip(new, rivals, strict=True))
        self._latest, self._best = earlier[len(new) :] + new, min(before, *new)
        return Report(new, before, self._best, wins / len(new))


def _is_level(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING)


def _read(costs: ArrayLike) -> list[float]:
    try:
        given = np.asarray(costs, float)
    except (TypeError, ValueError):
        given = np.zeros(0)
    values: list[float] = given.ravel().tolist()
    if given.ndim > 1 or not values or not all(value > -math.inf for value in values):
        raise ValueError(
            "costs must be a number, or a list with one for each solution. Give inf for an "
            f"infeasible one, and minus a profit. Got {costs!r}"
        )
    return values
