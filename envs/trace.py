"""The course of an episode as the env itself played it, whatever wrappers make of its steps."""

from array import array
from collections.abc import Sequence

import numpy as np

from bdoa.arrays import Floats
from bdoa.envs.player import INFO_KEYS
from bdoa.search.loops.base import Loop

_COLUMNS = ("operator", "reward", "seconds", *INFO_KEYS)
_WIDTH = len(_COLUMNS)
_GAIN, _SUCCESS, _WORK = map(_COLUMNS.index, ("improvement", "success_share", "step_work"))


class Trace:
    """Has a row for each step. A vector env records its kernel's steps only if they are drawn."""

    def __init__(self, search: Loop) -> None:
        self.first_cost = search.best_cost
        self._clock = search.clock
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // _WIDTH

    def __getitem__(self, column: str) -> Floats:
        return np.array(self._values[_COLUMNS.index(column) :: _WIDTH])

    def record(self, operator: int, reward: float, report: Sequence[float]) -> None:
        """Add a step. Its `report` has the values of `INFO_KEYS`."""
        self._values.fromlist([operator, reward, self._clock.seconds(), *report])

    def since(self, step: int) -> tuple[float, float, float]:
        """Return the improvement, the mean success and the work of the steps from this one on."""
        rows = self._values[step * _WIDTH :]
        success = sum(shares := rows[_SUCCESS::_WIDTH]) / max(1, len(shares))
        return sum(rows[_GAIN::_WIDTH], 0.0), success, sum(rows[_WORK::_WIDTH], 0.0)
