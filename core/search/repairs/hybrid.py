"""The penalized rule, with noise on the scores. kernel.py runs it, as its `Rule` says."""

from dataclasses import dataclass

from bdoa.checks import check_range
from bdoa.search.repairs.repairer import KernelOperator
from bdoa.search.repairs.shortlist import Rule


@dataclass(frozen=True)
class Hybrid(KernelOperator):
    """Adds the column of least (c/g)·(1 + `penalty`·(s − g)/s)·(1 + `noise`·r).

    A column costs c and covers s rows, g of them uncovered. r is drawn from U(0, 1) for each column
    and pick.
    """

    name = "hybrid"
    penalty: float = 0.5
    noise: float = 0.6

    def __post_init__(self) -> None:
        check_range("penalty", self.penalty, 0, 1e6)
        check_range("noise", self.noise, 0, 1e6)

    @property
    def rule(self) -> Rule:
        return Rule(penalty=float(self.penalty), noise=float(self.noise))
