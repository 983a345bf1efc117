"""Chvátal's greedy rule. kernel.py runs it, as its `Rule` says."""

from dataclasses import dataclass

from bdoa.search.repairs.repairer import KernelOperator


@dataclass(frozen=True)
class Greedy(KernelOperator):
    """Adds the column of least c/g, its cost over the uncovered rows that it covers."""

    name = "greedy"
