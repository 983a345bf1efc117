"""What we compare with: other metaheuristics for the environments, and reference solvers."""

from bdoa.baselines.solvers import Answer, cft, greedy, highs
from bdoa.search.swarm.rivals import AOA, BGO, GWO, PSA, SCA

__all__ = ["AOA", "BGO", "GWO", "PSA", "SCA", "Answer", "cft", "greedy", "highs"]
