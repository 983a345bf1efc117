"""The greedy rule, at random among the best few. kernel.py runs it, as its `Rule` says."""

from dataclasses import dataclass

from bdoa.checks import check_count
from bdoa.search.repairs.repairer import KernelOperator
from bdoa.search.repairs.shortlist import Rule


@dataclass(frozen=True)
class Stochastic(KernelOperator):
    """Adds one of the `choices` columns of least c/g, each with the same chance.

    A column costs c and covers g uncovered rows.
    """

    name = "stochastic"
    choices: int = 3

    def __post_init__(self) -> None:
        check_count("choices", self.choices, 1)

    @property
    def rule(self) -> Rule:
        return Rule(choices=int(self.choices))
