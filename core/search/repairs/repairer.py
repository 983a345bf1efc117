"""Runs the repair kernel from Python, for a search or for one set of columns."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.search.kernels.jit import typed_once
from bdoa.search.kernels.layout import layout_of
from bdoa.search.kernels.stream import Stream, new_stream
from bdoa.search.repairs.kernel import (
    EFFORT_PER_UNIT,
    GAIN_TYPES,
    Scratch,
    repair_by_scan,
    repair_by_tree,
)
from bdoa.search.repairs.protocol import RepairOperator, as_columns
from bdoa.search.repairs.shortlist import Rule, Shortlist, build_shortlist
from bdoa.search.repairs.tournament import Tournament, tree_pays
from bdoa.search.swarm.population import Covers

_BoundKernel = Callable[[bool, Covers, Covers, Stream], tuple[int, int]]
_SCANS = {gain: typed_once(repair_by_scan) for gain in GAIN_TYPES}
_SHORTLISTS: WeakKeyDictionary[Instance, dict[Rule, Shortlist]] = WeakKeyDictionary()


class Repairer:
    """Runs the kernel for one search. With `candidates`, repair adds only those columns.

    `by_tree` chooses the kernel, which changes no result. By default it is the quicker one.
    """

    def __init__(
        self, instance: Instance, candidates: Ints | None = None, by_tree: bool | None = None
    ) -> None:
        self._instance = instance
        self._candidates = candidates
        self._by_tree = by_tree
        self._kernels: dict[Rule, _BoundKernel] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Repairer, (self._instance, self._candidates, self._by_tree)

    def run(
        self, rule: Rule, lists: Covers, prune: bool, rng: np.random.Generator
    ) -> tuple[Covers, int, float]:
        """Return the covers, how many lists were infeasible, and the work units spent."""
        instance = self._instance
        capacity = min(instance.n_rows, instance.n_columns) if prune else instance.n_columns
        repaired = Covers.empty(len(lists.sizes), capacity)
        kernel = self._kernels.get(rule) or self._kernels.setdefault(rule, self._bind(rule))
        infeasible, effort = kernel(prune, lists, repaired, new_stream(rng))
        return repaired, infeasible, effort / EFFORT_PER_UNIT

    def _bind(self, rule: Rule) -> _BoundKernel:
        layout, n_rows = layout_of(self._instance), self._instance.n_rows
        if self._candidates is None:
            shared = _SHORTLISTS.setdefault(self._instance, {})
            if rule not in shared:
                shared[rule] = build_shortlist(layout, n_rows, rule, layout.by_cost)
            shortlist = shared[rule]
        else:
            in_cost_order = layout.by_cost[np.sort(layout.rank[self._candidates])]
            shortlist = build_shortlist(layout, n_rows, rule, in_cost_order)
        scratch = Scratch.for_shortlist(layout, shortlist)
        if tree_pays(shortlist) if self._by_tree is None else self._by_tree:
            tree = Tournament.for_shortlist(shortlist)
            return partial(repair_by_tree, tree, layout, shortlist, scratch)
        return partial(_SCANS[scratch.gains.dtype.type], layout, shortlist, scratch)


def prune(instance: Instance, columns: ArrayLike) -> Ints:
    """Return a cover without its redundant columns, which are dropped dearest first.

    `columns` are 0-based, and must cover `instance`.
    """
    cover = as_columns(instance, columns)
    instance.verify(cover)
    pruned, _, _ = Repairer(instance).run(
        Rule(), Covers.of([cover]), True, np.random.default_rng(0)
    )
    return np.sort(pruned.member(0))


class KernelOperator:
    """A repair operator that the compiled kernel runs, as its `rule` says."""

    name: ClassVar[str]

    @property
    def rule(self) -> Rule:
        return Rule()

    def repair(self, instance: Instance, columns: ArrayLike, rng: np.random.Generator) -> Ints:
        """Return the 0-based `columns` with those that complete them to a cover of `instance`.

        The result is ascending and not pruned. Random rules draw from `rng`.
        """
        lists = Covers.of([as_columns(instance, columns)])
        return np.sort(Repairer(instance).run(self.rule, lists, False, rng)[0].member(0))


def rule_of(operator: RepairOperator) -> Rule | None:
    """Return the kernel's rule for an operator, or None if its `repair` is a user's own."""
    if isinstance(operator, KernelOperator) and type(operator).repair is KernelOperator.repair:
        return operator.rule
    return None
