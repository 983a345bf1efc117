"""The repair operators: the Protocol, and the paper's four kinds."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance, InstanceError
from bdoa.search.kernels.layout import Layout, layout_of
from bdoa.search.kernels.stream import new_stream
from bdoa.search.repairs.kernel import EFFORT_PER_UNIT, Scratch, repair_all
from bdoa.search.repairs.shortlist import Rule, Shortlist, build_shortlist
from bdoa.search.swarm.population import Covers


class RepairOperator(Protocol):
    """Completes a set of columns to a cover. An attribute `name`, if it has one, labels it."""

    def repair(self, instance: Instance, columns: Ints, rng: np.random.Generator) -> ArrayLike:
        """Return the 0-based columns of a cover, given columns that leave a row uncovered."""
        ...


_SHORTLISTS: WeakKeyDictionary[Instance, dict[Rule, Shortlist]] = WeakKeyDictionary()


class Repairer:
    """Runs the kernel for one search. With `candidates`, repair adds only those columns."""

    def __init__(self, instance: Instance, candidates: Ints | None = None) -> None:
        self._instance = instance
        self._candidates = candidates
        self._ready: dict[Rule, tuple[Layout, Shortlist, Scratch]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Repairer, (self._instance, self._candidates)

    def run(
        self, rule: Rule, partial: Covers, prune: bool, rng: np.random.Generator
    ) -> tuple[Covers, int, float]:
        """Return the covers, how many lists were infeasible, and the work units spent."""
        instance = self._instance
        capacity = min(instance.n_rows, instance.n_columns) if prune else instance.n_columns
        repaired = Covers.empty(len(partial.sizes), capacity)
        prepared = self._ready.get(rule) or self._prepare(rule)
        infeasible, effort = repair_all(*prepared, prune, partial, repaired, new_stream(rng))
        return repaired, infeasible, effort / EFFORT_PER_UNIT

    def _prepare(self, rule: Rule) -> tuple[Layout, Shortlist, Scratch]:
        layout, n_rows = layout_of(self._instance), self._instance.n_rows
        if self._candidates is None:
            shared = _SHORTLISTS.setdefault(self._instance, {})
            if rule not in shared:
                shared[rule] = build_shortlist(layout, n_rows, rule, layout.by_cost)
            shortlist = shared[rule]
        else:
            in_cost_order = layout.by_cost[np.sort(layout.rank[self._candidates])]
            shortlist = build_shortlist(layout, n_rows, rule, in_cost_order)
        self._ready[rule] = (layout, shortlist, Scratch.for_shortlist(layout, shortlist))
        return self._ready[rule]


def as_columns(instance: Instance, columns: ArrayLike) -> Ints:
    """Return distinct column indices. The kernels do not check bounds, so all input passes here."""
    given = np.asarray(list(columns) if isinstance(columns, set | frozenset) else columns)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InstanceError("columns must be a flat list of whole-number indices")
    if (wrong := given[(given < 0) | (given >= instance.n_columns)]).size:
        raise InstanceError(f"column index {wrong[0]} is not in 0..{instance.n_columns - 1}")
    return np.unique(given).astype(np.int64)


def prune(instance: Instance, columns: ArrayLike) -> Ints:
    """Return a cover without its redundant columns, which are dropped dearest first."""
    cover = as_columns(instance, columns)
    instance.verify(cover)
    pruned, _, _ = Repairer(instance).run(
        Rule(), Covers.of([cover]), True, np.random.default_rng(0)
    )
    return np.sort(pruned.member(0))


class KernelOperator:
    """An operator that is a `Rule` of the kernel. g counts a column's uncovered rows, s all."""

    name: ClassVar[str]

    @property
    def rule(self) -> Rule:
        return Rule()

    def repair(self, instance: Instance, columns: ArrayLike, rng: np.random.Generator) -> Ints:
        """Return the columns with those that repair adds, ascending and not pruned."""
        partial = Covers.of([as_columns(instance, columns)])
        return np.sort(Repairer(instance).run(self.rule, partial, False, rng)[0].member(0))


@dataclass(frozen=True)
class Greedy(KernelOperator):
    """Picks the least c/g."""

    name = "greedy"


@dataclass(frozen=True)
class Penalized(KernelOperator):
    """Picks the least (c/g)·(1 + penalty·(s − g)/s)."""

    name = "penalized"
    penalty: float = 0.5

    def __post_init__(self) -> None:
        check_range("penalty", self.penalty, 0, 1e6)

    @property
    def rule(self) -> Rule:
        return Rule(penalty=float(self.penalty))


@dataclass(frozen=True)
class Stochastic(KernelOperator):
    """Picks uniformly among the `choices` least c/g."""

    name = "stochastic"
    choices: int = 3

    def __post_init__(self) -> None:
        check_count("choices", self.choices, 1)

    @property
    def rule(self) -> Rule:
        return Rule(choices=int(self.choices))


@dataclass(frozen=True)
class Hybrid(KernelOperator):
    """Picks the least penalized score times (1 + noise·r), with r drawn per column and pick."""

    name = "hybrid"
    penalty: float = 0.5
    noise: float = 0.6

    def __post_init__(self) -> None:
        check_range("penalty", self.penalty, 0, 1e6)
        check_range("noise", self.noise, 0, 1e6)

    @property
    def rule(self) -> Rule:
        return Rule(penalty=float(self.penalty), noise=float(self.noise))


PAPER_OPERATORS = (Greedy(), Penalized(), Stochastic(), Hybrid())


def name_of(operator: object) -> str:
    return str(getattr(operator, "name", type(operator).__name__.lower()))


def checked_cover(instance: Instance, operator: object, answer: ArrayLike) -> Ints:
    """Return what a user's operator answered, if it is a cover."""
    try:
        cover = as_columns(instance, answer)
        instance.verify(cover)
    except InstanceError as error:
        raise ValueError(f"operator {name_of(operator)!r} failed: {error}") from None
    return cover
