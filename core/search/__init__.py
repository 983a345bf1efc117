"""The search loop's parts, to pass to an environment or to use in an algorithm of your own."""

from bdoa.search.loops.plus_v1_population import Improver
from bdoa.search.repairs.repairer import (
    Greedy,
    Hybrid,
    Penalized,
    RepairOperator,
    Stochastic,
    prune,
)
from bdoa.search.swarm.doa import DOA
from bdoa.search.swarm.population import Metaheuristic, Swarm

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
