"""The greedy rule, with a penalty on overlap. kernel.py runs it, as its `Rule` says."""

from dataclasses import dataclass

from bdoa.checks import check_range
from bdoa.search.repairs.repairer import KernelOperator
from bdoa.search.repairs.shortlist import Rule


@dataclass(frozen=True)
class Penalized(KernelOperator):
    """Adds the column of least (c/g)·(1 + `penalty`·(s − g)/s).

    A column costs c and covers s rows, g of them uncovered.
    """

    name = "penalized"
    penalty: float = 0.5

    def __post_init__(self) -> None:
        check_range("penalty", self.penalty, 0, 1e6)

    @property
    def rule(self) -> Rule:
        return Rule(penalty=float(self.penalty))
