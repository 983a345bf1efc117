"""Problems: the protocol, set covering and the knapsack, readers, generators and the catalogue."""

from bdoa.problem.catalogue import best_known, expand
from bdoa.problem.covers import read_cover
from bdoa.problem.formats.writers import save
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.loading import load
from bdoa.problem.protocol import Problem

__all__ = [
    "Instance",
    "InstanceError",
    "Knapsack",
    "Problem",
    "best_known",
    "expand",
    "load",
    "read_cover",
    "save",
]
