"""The search loop's parts, to pass to an environment or to use in an algorithm of your own."""

from bdoa.search.doa import DOA
from bdoa.search.operators import Greedy, Hybrid, Penalized, RepairOperator, Stochastic, prune
from bdoa.search.sliced.operators import Improver
from bdoa.search.swarm import Metaheuristic, Swarm

__all__ = [
    "DOA",
    "Greedy",
    "Hybrid",
    "Improver",
    "Metaheuristic",
    "Penalized",
    "RepairOperator",
    "Stochastic",
    "Swarm",
    "prune",
]
