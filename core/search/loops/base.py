"""What the env knows of a search: its settings, its state, and the outcome of a step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance
from bdoa.search.kernels.clock import Clock
from bdoa.search.swarm.binarization import Binarization
from bdoa.search.swarm.doa import GROUPS
from bdoa.search.swarm.population import Metaheuristic


@dataclass(frozen=True)
class Settings:
    """The arguments of `BDOAEnv` that shape a search. The keys of stored runs name these fields."""

    population: int
    iterations: int | None
    budget: float | None
    budget_spread: float
    time_limit: float | None
    metaheuristic: Metaheuristic
    binarization: Binarization
    operators: tuple[object, ...]
    prune: bool

    def __post_init__(self) -> None:
        check_count("population", self.population, GROUPS)
        if self.iterations is not None:
            check_count("iterations", self.iterations, 1)
        if self.budget is not None:
            check_range("budget", self.budget, 1)
        check_range("budget_spread", self.budget_spread, 1, 1e3)
        if self.time_limit is not None:
            check_range("time_limit", self.time_limit, 0)
        if not isinstance(self.prune, bool):
            raise ValueError(f"prune must be True or False, not {self.prune!r}")
        if not hasattr(self.metaheuristic, "move"):
            raise ValueError(
                f"metaheuristic must be an object with a `move` method, not {self.metaheuristic!r}"
            )
        if not self.operators:
            raise ValueError("operators must hold at least one operator")


class Outcome(NamedTuple):
    """What an operator did: its shares of infeasible and of improved candidates, and its work."""

    infeasible_share: float = 0.0
    success_share: float = 0.0
    work: float = 0.0


class Search(ABC):
    """A search of one instance. The caller chooses the operator of each step.

    A subclass finds its first cover in `__init__`, from the cover `initial` if there is one.

    Attributes:
        first_cost: the cost of that cover.
        iteration, work, progress: the steps so far, their work, and the share of the budget spent.
    """

    first_cost: float

    def __init__(
        self, instance: Instance, settings: Settings, rng: np.random.Generator, initial: Ints | None
    ) -> None:
        self.clock = Clock(settings.time_limit)
        self.instance = instance
        self.settings = settings
        self.rng = rng
        self.work = 0.0
        self.progress = 0.0
        self.iteration = 0

    @staticmethod
    @abstractmethod
    def accepts(operator: object) -> bool:
        """Tell whether this search can run the operator."""

    @abstractmethod
    def step(self, action: int) -> Outcome:
        """Run the operator at this place of `settings.operators`."""

    @property
    @abstractmethod
    def best_cost(self) -> float: ...

    @property
    @abstractmethod
    def best_columns(self) -> Ints: ...

    @property
    @abstractmethod
    def mean_cost(self) -> float: ...

    @property
    @abstractmethod
    def diversity(self) -> float: ...

    @property
    def finished(self) -> bool:
        return self.progress >= 1

    def bounds(self) -> dict[str, float | bool]:
        """Return what is proven about the optimum, if anything."""
        return {}
