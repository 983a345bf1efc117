"""The six repairs of `BDOAKnapsack-v0`. kernel.py runs them.

Each ranks the items by their *worth*, a profit over a price, times 1 + `noise`·U(−1, 1). It keeps
the candidate's items, the worthiest first, as far as they fit. Then it adds others until none fits.
"""

from dataclasses import dataclass
from time import thread_time
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bdoa.arrays import Floats
from bdoa.checks import check_count, check_range
from bdoa.problem.knapsack import Knapsack
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Binder, Closure
from bdoa.search.knapsack.duals import dual_prices
from bdoa.search.knapsack.kernel import (
    EXCHANGE,
    PAIR,
    PLAIN,
    SLACK,
    Items,
    KnapsackRule,
    Packing,
    repair_knapsacks,
)
from bdoa.search.repairs.compiled import CompiledRepair
from bdoa.search.repairs.kernel import call_repair

# These shares of the mean dual price are added to each, so that no constraint is free of charge.
_FLOOR, _SLACK_FLOOR = 1e-3, 0.3
_LEAST_PRICE = 1e-100
# For each item, fitted to CPU time on generated instances.
_EFFORTS, _EFFORT_PER_WEIGHT = {PLAIN: 170, SLACK: 370, EXCHANGE: 310, PAIR: 240}, 4
_BIND = Binder(repair_knapsacks, call_repair)


class _Prepared(NamedTuple):
    """`profits` are at most 1, and an item's `sizes` is the sum of its shares of the capacities."""

    items: Items
    profits: Floats
    sizes: Floats
    seconds: float


_PREPARED: WeakKeyDictionary[Knapsack, _Prepared] = WeakKeyDictionary()


def _prepare(knapsack: Knapsack) -> _Prepared:
    started, weights, capacities = thread_time(), knapsack.weights, knapsack.capacities
    # Half of the leeway is left for the kernel's own rounding.
    limits = capacities + knapsack.leeway / 2
    can_fit = (weights <= limits[:, None]).all(axis=0)
    profits = knapsack.profits * can_fit
    profits /= profits.max() or 1.0
    shares = weights * can_fit / np.where(capacities > 0, capacities, 1)[:, None]
    duals = dual_prices(profits, shares)
    duals = duals / duals.mean() if duals.any() else duals + 1
    prices = (shares * (duals + _FLOOR)[:, None]).sum(axis=0) + _LEAST_PRICE
    items = Items(knapsack.profits.copy(), weights.T.copy(), limits, prices, duals + _SLACK_FLOOR)
    return _Prepared(items, profits, shares.sum(axis=0) + _LEAST_PRICE, thread_time() - started)


@dataclass(frozen=True)
class _KnapsackRepair(CompiledRepair):
    made_for = Knapsack
    kind: ClassVar[int] = PLAIN
    noise: float

    def __post_init__(self) -> None:
        check_range("noise", self.noise, 0, 1)
        check_count("width", getattr(self, "width", 1), 1)
        check_range("power", getattr(self, "power", 1), 0, 10)

    def closure(self, problem: Knapsack, clock: Clock | None = None) -> Closure:
        if not (prepared := _PREPARED.get(problem)):
            prepared = _PREPARED[problem] = _prepare(problem)
        elif clock:
            clock.borrowed += prepared.seconds
        width = int(min(getattr(self, "width", 1), problem.n_columns))
        worths = self._worths(prepared)
        effort = problem.n_columns * (_EFFORTS[self.kind] + _EFFORT_PER_WEIGHT * problem.n_rows)
        order = np.argsort(-worths, kind="stable").astype(np.uint32)
        rule = KnapsackRule(self.kind, width, float(self.noise), effort, worths, order)
        return _BIND(prepared.items, rule, Packing.of(prepared.items, width))

    def _worths(self, prepared: _Prepared) -> Floats:
        return prepared.profits / prepared.items.prices


@dataclass(frozen=True)
class Ratio(_KnapsackRepair):
    """An item's price is the sum of its shares of the capacities: all constraints count alike."""

    name = "ratio"
    noise: float = 0.1

    def _worths(self, prepared: _Prepared) -> Floats:
        return prepared.profits / prepared.sizes


@dataclass(frozen=True)
class Duals(_KnapsackRepair):
    """Prices weights by the duals of the linear relaxation, as Chu and Beasley (1998) do."""

    name = "duals"
    noise: float = 0.02


@dataclass(frozen=True)
class Heavy(_KnapsackRepair):
    """As `Duals`, with the profit to a `power`. Large items come first, and small ones fill up."""

    name = "heavy"
    noise: float = 0.05
    power: float = 1.15

    def _worths(self, prepared: _Prepared) -> Floats:
        return prepared.profits ** float(self.power) / prepared.items.prices


@dataclass(frozen=True)
class Slack(_KnapsackRepair):
    """Prices anew before each item, among the `width` worthiest that fit.

    A weight then counts as its share of the room that is left, so the constraints fill up evenly.
    """

    name = "slack"
    kind = SLACK
    noise: float = 0.03
    width: int = 16


@dataclass(frozen=True)
class Exchange(_KnapsackRepair):
    """Fills as `Duals` does, makes the one swap that gains most, and fills again.

    It tries the `width` least worthy items inside against the `width` worthiest outside.
    """

    name = "exchange"
    kind = EXCHANGE
    noise: float = 0.04
    width: int = 30


@dataclass(frozen=True)
class Pair(_KnapsackRepair):
    """Fills as `Duals` does, takes back the last two items, and then fills again.

    In their place come the one or two of most profit, among the `width` worthiest that fit.
    """

    name = "pair"
    kind = PAIR
    noise: float = 0.05
    width: int = 20


KNAPSACK_REPAIRS = (Ratio(), Duals(), Heavy(), Slack(), Exchange(), Pair())
