"""The multidimensional knapsack."""

import hashlib
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Floats
from bdoa.problem.errors import InstanceError
from bdoa.problem.labels import check_no_bits

_ROUNDING = 1e-9


class Knapsack:
    """Maximise profits·x subject to weights·x ≤ capacities, x binary. Immutable.

    Its columns are its items. Where weights are not whole, a sum may pass its capacity by a
    billionth, so that 0.1 and 0.2 fit into 0.3.
    """

    maximize = True
    name: str
    profits: Floats
    weights: Floats
    capacities: Floats
    best_known: float | None

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        name: str = "knapsack",
        best_known: float | None = None,
    ) -> None:
        """Build a knapsack. All numbers must be finite and not negative.

        Args:
            profits: one for each item.
            weights: a row for each constraint, with a number for each item; or one such row.
            capacities: one for each constraint; or one number.
            name: what tables and messages call it.
            best_known: the greatest profit that is known, for reports.
        """
        profits, capacities = _checked("profits", profits, 1), _checked("capacities", capacities, 1)
        weights = _checked("weights", weights, 2)
        if weights.shape != (expected := (len(capacities), len(profits))):
            raise InstanceError(
                f"the weights have the shape {weights.shape}, not {expected}: they need a row for "
                "each capacity and a column for each profit"
            )
        arrays = {"profits": profits, "weights": weights, "capacities": capacities}
        self.__setstate__({"name": name, "best_known": best_known, **arrays})

    @property
    def n_rows(self) -> int:
        """The number of constraints."""
        return len(self.capacities)

    @property
    def n_columns(self) -> int:
        return len(self.profits)

    @property
    def leeway(self) -> Floats:
        """By how much each capacity may be passed."""
        return np.where((self.weights % 1).any(axis=1), _ROUNDING * self.capacities, 0.0)

    @property
    def features(self) -> dict[str, float]:
        """docs/knapsack.md defines them."""
        totals = self.weights.sum(axis=1) + np.finfo(float).tiny
        sizes = (self.weights / totals[:, None]).sum(axis=0)
        first, second = (each / (each.max() or 1) for each in (self.profits, sizes))
        first, second = first - first.mean(), second - second.mean()
        spread = math.sqrt((first * first).sum() * (second * second).sum())
        return {
            "items": self.n_columns / (self.n_columns + 200),
            "constraints": (self.n_rows - 1) / (self.n_rows + 4),
            "tightness": float((np.minimum(self.capacities, totals) / totals).mean()),
            "correlation": float(np.clip((first * second).sum() / (spread or 1), -1, 1) + 1) / 2,
        }

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of its numbers. The name and the file's layout do not count."""
        digest = hashlib.sha256(f"knapsack {self.n_rows} {self.n_columns}".encode())
        for numbers in (self.profits, self.weights, self.capacities):
            digest.update(numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    def verify(self, columns: Iterable[int]) -> float:
        """Return the profit of the 0-based `columns`, or raise `InstanceError` if they do not fit.

        This shares no code with the search.
        """
        given = columns.tolist() if isinstance(columns, np.ndarray) else list(columns)
        check_no_bits(given, self.n_columns)
        for column in given:
            if not isinstance(column, int | np.integer) or not 0 <= column < self.n_columns:
                raise InstanceError(f"column index {column} is not in 0..{self.n_columns - 1}")
        items = sorted(set(given))
        loads = self.weights[:, items].sum(axis=1)
        if (loads > self.capacities).any() and (
            over := loads > self.capacities + self.leeway
        ).any():
            row = int(over.argmax())
            raise InstanceError(
                f"the items do not fit: in constraint {row} they weigh {loads[row]:.15g}, and the "
                f"capacity is {self.capacities[row]:.15g}"
            )
        return math.fsum(self.profits[items].tolist())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Knapsack is immutable")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for numbers in (self.profits, self.weights, self.capacities):
            numbers.flags.writeable = False

    def __deepcopy__(self, memo: dict[int, object]) -> "Knapsack":
        return self

    def __repr__(self) -> str:
        return f"Knapsack({self.name!r}, {self.n_rows} constraints, {self.n_columns} items)"


def _checked(kind: str, given: ArrayLike, dimensions: int) -> Floats:
    try:
        numbers = np.array(given, np.float64, order="C", ndmin=dimensions)
    except (TypeError, ValueError, OverflowError) as error:
        raise InstanceError(f"the {kind} must be numbers: {error}") from None
    if numbers.ndim != dimensions or not numbers.size:
        raise InstanceError(f"the {kind} cannot have the shape {numbers.shape}")
    if (wrong := numbers[~np.isfinite(numbers) | (numbers < 0)]).size:
        raise InstanceError(f"the {kind} must be finite and not negative, and one is {wrong[0]:g}")
    if numbers.max() > np.finfo(float).max / numbers.size:
        raise InstanceError(f"the {kind} are too large to be summed")
    return numbers + 0.0  # turns -0.0 into 0.0, which would change the fingerprint
