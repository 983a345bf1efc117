"""Serves first the rows that have the most to lose by waiting: `_regret_round` in rounds.py."""

from dataclasses import dataclass

from bdoa.search.repairs.guided import GuidedOperator
from bdoa.search.repairs.weights import BY_REGRET


@dataclass(frozen=True)
class Regret(GuidedOperator):
    """Covers first the rows of most regret, 1 − p₁/p₂, each with its column of least price.

    p₁ and p₂ are the least two prices among a row's columns. It works in rounds: it rounds the
    regrets down to 32nds, and serves the top 6% of the uncovered rows and those that tie with them.

    `Fractional` explains the price, `noise` and `lean`.
    """

    name = "regret"
    order = BY_REGRET
    noise: float = 0.3
    lean: float = 0.35
