"""Covers row by row, and counts what a column makes redundant: the kernel of by_rows.py."""

from dataclasses import dataclass

from bdoa.search.repairs.guided import GuidedOperator
from bdoa.search.repairs.weights import BY_ROWS


@dataclass(frozen=True)
class Displacing(GuidedOperator):
    """Gives each uncovered row, in a random order, its column of least p·(1 − `rebate`·S/c).

    A column costs c. It *displaces* each column of the cover that it would make redundant, and S is
    the cost of those. Later picks count on their being gone, but they stay until the pruning. A
    row looks at its columns in the core's order, until they have 400 entries in all.

    `Fractional` explains the price p, `noise` and `lean`.
    """

    name = "displacing"
    order = BY_ROWS
    noise: float = 0.2
    lean: float = 0.8
    rebate: float = 0.9
