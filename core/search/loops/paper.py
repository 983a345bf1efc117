"""One search: move, binarize, repair, evaluate, until the budget is spent."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance, InstanceError
from bdoa.search.kernels.clock import Clock
from bdoa.search.repairs.repairer import (
    PAPER_OPERATORS,
    KernelOperator,
    Repairer,
    RepairOperator,
    checked_cover,
)
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.swarm.binarization import Binarization
from bdoa.search.swarm.doa import DOA, GROUPS
from bdoa.search.swarm.population import Covers, Metaheuristic, Swarm


@dataclass(frozen=True)
class Settings:
    """What a search does, apart from the choice of operators. A time limit replaces the budget."""

    population: int = 40
    iterations: int | None = 600
    budget: float | None = None
    budget_spread: float = 1.0
    time_limit: float | None = None
    metaheuristic: Metaheuristic = field(default_factory=DOA)
    binarization: Binarization = field(default_factory=Binarization)
    operators: tuple[Any, ...] = PAPER_OPERATORS
    prune: bool = True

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


class BaseSearch(ABC):
    """A search of one instance, as the env sees it. The caller chooses each step's operator."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        rng: np.random.Generator,
        initial: Ints | None = None,
    ) -> None:
        self.clock = Clock(settings.time_limit)
        self.instance = instance
        self.settings = settings
        self.rng = rng
        self.work = 0.0
        self.progress = 0.0
        self.iteration = 0
        self._start(initial)
        self.first_cost = self.best_cost

    @staticmethod
    def accepts(operator: object) -> bool:
        return hasattr(operator, "repair") and not isinstance(operator, type)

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

    @abstractmethod
    def step(self, action: int) -> Outcome: ...

    @abstractmethod
    def _start(self, initial: Ints | None) -> None: ...


class PaperSearch(BaseSearch):
    """The paper's BDOA, in which a step is an iteration."""

    swarm: Swarm

    @property
    def best_cost(self) -> float:
        return self.swarm.best_cost

    @property
    def best_columns(self) -> Ints:
        return np.sort(self.swarm.best_columns)

    @property
    def mean_cost(self) -> float:
        return self.swarm.mean_cost

    @property
    def diversity(self) -> float:
        return self.swarm.diversity

    def step(self, action: int) -> Outcome:
        """Run one iteration with this operator."""
        self.iteration = self.swarm.iteration = self.iteration + 1
        self.swarm.progress = self._share_spent()
        outcome = self._apply(self.settings.operators[action])
        self.work += outcome.work
        self.progress = self._share_spent()
        return outcome

    def _share_spent(self) -> float:
        if self.settings.time_limit is not None:
            return self.clock.share_spent()
        return min(1.0, self._share_of_budget())

    def _share_of_budget(self) -> float:
        assert self.settings.iterations is not None
        return self.swarm.iteration / self.settings.iterations

    def _start(self, initial: Ints | None) -> None:
        self._repairer = Repairer(self.instance)
        swarm = self.swarm = self._empty_swarm()
        for member in range(self.settings.population):
            bits = self.rng.integers(2, size=self.instance.n_columns, dtype=np.bool_)
            columns = initial if member == 0 and initial is not None else np.flatnonzero(bits)
            swarm.replace(member, self._repair(Rule(), Covers.of([columns]))[0])

    def _empty_swarm(self) -> Swarm:
        n_rows, n_columns = self.instance.n_rows, self.instance.n_columns
        capacity = min(n_rows, n_columns) if self.settings.prune else n_columns
        return Swarm(self.settings.population, n_columns, capacity)

    def _apply(self, operator: Any) -> Outcome:
        return self._complete(operator, self._move(), 0)

    def _move(self) -> Covers:
        swarm, settings = self.swarm, self.settings
        columns = settings.binarization.columns(swarm)
        moved = np.ascontiguousarray(settings.metaheuristic.move(swarm, columns, self.rng), float)
        if moved.shape != (expected := (settings.population, len(columns))):
            raise ValueError(f"`move` returned the shape {moved.shape}, not {expected}")
        return settings.binarization.apply(swarm, columns, moved, self.rng)

    def _complete(self, operator: Any, partial: Covers, first: int) -> Outcome:
        """Repair these candidates, which replace the individuals from `first` on."""
        if type(operator).repair is KernelOperator.repair:
            covers, infeasible, work = self._repair(operator.rule, partial)
        else:
            completed, infeasible = self._repair_in_python(operator, partial)
            covers, _, work = self._repair(Rule(), completed)
        improved = self.swarm.replace(first, covers)
        return Outcome(infeasible / len(partial.sizes), improved / len(partial.sizes), work)

    def _repair(self, rule: Rule, partial: Covers) -> tuple[Covers, int, float]:
        return self._repairer.run(rule, partial, self.settings.prune, self.rng)

    def _repair_in_python(self, operator: RepairOperator, partial: Covers) -> tuple[Covers, int]:
        lists, infeasible = [], 0
        for member in range(len(partial.sizes)):
            columns = np.sort(partial.member(member))
            try:
                self.instance.verify(columns)
            except InstanceError:
                infeasible += 1
                repaired = operator.repair(self.instance, columns, self.rng)
                columns = checked_cover(self.instance, operator, repaired)
            lists.append(columns)
        return Covers.of(lists), infeasible
