"""What the env knows of a search: its settings, its state, and the outcome of a step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.checks import check_choice, check_count, check_range
from bdoa.search.kernels.clock import Clock
from bdoa.search.repairs.action import Action, is_first, parts_of, repair_of
from bdoa.search.swarm.binarization import Binarization
from bdoa.search.swarm.doa import GROUPS
from bdoa.search.swarm.population import Metaheuristic


@dataclass(frozen=True)
class Settings:
    """The arguments of `BDOAEnv` that shape a search."""

    population: int
    iterations: int | None
    budget: float | None
    budget_spread: float
    time_limit: float | None
    metaheuristic: Metaheuristic
    binarization: Binarization
    operators: tuple[object, ...]
    prune: bool
    features: tuple[str, ...] | None = None
    accept: str = "better"
    first_repairs: tuple[Any, ...] = field(
        default=(), compare=False
    )  # one for each problem of ours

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
        check_choice("accept", self.accept, ("better", "equal"))
        _ = self.schemes  # which checks each action against the env's transfer and rule

    def repairs_for(self, problem: object) -> list[Any]:
        """Return each action's repair on this problem, or None if it has none."""
        first = next((e for e in self.first_repairs if isinstance(problem, e.made_for)), None)
        return [first if is_first(each) else each for each in map(repair_of, self.operators)]

    @property
    def parts(self) -> list[Any]:
        """The objects that it holds, any of which may be a user's."""
        return parts_of(self.metaheuristic, self.binarization.transfer, *self.operators)

    @cached_property
    def binarizations(self) -> list[Binarization]:
        """That of each action."""
        usual = self.binarization
        return [e.binarization(usual) if isinstance(e, Action) else usual for e in self.operators]

    @cached_property
    def schemes(self) -> Floats:
        """The same for kernels, a row for each."""
        return np.array([each.scheme for each in self.binarizations], float)


class Outcome(NamedTuple):
    """What an operator did: its shares of infeasible and of improved candidates, and its work."""

    infeasible_share: float = 0.0
    success_share: float = 0.0
    work: float = 0.0


class Search(ABC):
    """A search of one instance, in steps. A subclass finds its first solution in `__init__`.

    Attributes:
        first_cost: the cost of that solution.
        iteration, work, progress: the steps so far, their work, and the share of the budget spent.
    """

    first_cost: float

    def __init__(self, instance: Any, limit: float | None, rng: np.random.Generator) -> None:
        self.clock = Clock(limit)
        self.instance = instance
        self.rng = rng
        self.work = 0.0
        self.progress = 0.0
        self.iteration = 0

    @property
    @abstractmethod
    def best_cost(self) -> float: ...

    @property
    @abstractmethod
    def best_columns(self) -> Ints: ...

    @property
    def mean_cost(self) -> float:
        return self.best_cost

    @property
    def diversity(self) -> float:
        return 0.0

    @property
    def finished(self) -> bool:
        return self.progress >= 1

    def bounds(self) -> dict[str, float | bool]:
        """Return what is proven about the optimum, if anything."""
        return {}

    def info(self, improvement: float, outcome: Outcome) -> dict[str, Any]:
        return {
            "best_cost": self.best_cost,
            "improvement": improvement,
            "iteration": self.iteration,
            "progress": self.progress,
            "mean_cost": self.mean_cost,
            "diversity": self.diversity,
            "infeasible_share": outcome.infeasible_share,
            "success_share": outcome.success_share,
            "step_work": outcome.work,
            **self.bounds(),
        }


class Loop(Search):
    """An env's search, whose caller chooses the operators. It starts from `initial`, if given."""

    def __init__(
        self, instance: Any, settings: Settings, rng: np.random.Generator, initial: Ints | None
    ) -> None:
        super().__init__(instance, settings.time_limit, rng)
        self.settings = settings

    @staticmethod
    @abstractmethod
    def accepts(operator: object) -> bool:
        """Tell whether this search can run the operator."""

    @abstractmethod
    def draw_from(self, rng: np.random.Generator) -> None:
        """Let this generator decide all later draws."""

    @abstractmethod
    def step(self, action: int) -> Outcome:
        """Run the operator at this place of `settings.operators`."""
