"""The search loop's parts, to pass to an environment or to use in an algorithm of your own."""

from bdoa.search.improvers.protocol import Improver
from bdoa.search.repairs.action import Action, schemes
from bdoa.search.repairs.displacing import Displacing
from bdoa.search.repairs.fractional import Fractional
from bdoa.search.repairs.greedy import Greedy
from bdoa.search.repairs.hard_rows import HardRows
from bdoa.search.repairs.hybrid import Hybrid
from bdoa.search.repairs.penalized import Penalized
from bdoa.search.repairs.protocol import RepairOperator
from bdoa.search.repairs.regret import Regret
from bdoa.search.repairs.repairer import prune
from bdoa.search.repairs.stochastic import Stochastic
from bdoa.search.swarm.doa import DOA
from bdoa.search.swarm.population import Metaheuristic, Swarm

__all__ = [
    "DOA",
    "Action",
    "Displacing",
    "Fractional",
    "Greedy",
    "HardRows",
    "Hybrid",
    "Improver",
    "Metaheuristic",
    "Penalized",
    "Regret",
    "RepairOperator",
    "Stochastic",
    "Swarm",
    "prune",
    "schemes",
]
