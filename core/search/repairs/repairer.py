"""Runs the repair kernels from Python, for a search or for one set of columns."""

import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from operator import attrgetter
from typing import Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Floats, Ints
from bdoa.problem.instance import Instance
from bdoa.problem.loading import as_covering
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Binder, Closure
from bdoa.search.kernels.layout import layout_of
from bdoa.search.repairs.by_rows import Ledger, repair_by_rows
from bdoa.search.repairs.compiled import run_closure
from bdoa.search.repairs.guide import guide_of
from bdoa.search.repairs.kernel import (
    GAIN_TYPES,
    Scratch,
    call_repair,
    repair_by_scan,
    repair_by_tree,
)
from bdoa.search.repairs.protocol import as_columns, as_cover, check_made_for
from bdoa.search.repairs.rounds import Ballot, repair_in_rounds
from bdoa.search.repairs.shortlist import Rule, Shortlist, build_shortlist
from bdoa.search.repairs.tournament import Tournament, tree_pays
from bdoa.search.repairs.weights import BY_ROWS, Core, GuidedRule, Rows
from bdoa.search.swarm.population import Covers

_Value = TypeVar("_Value")
_SCANS = {gain: Binder(repair_by_scan, call_repair) for gain in GAIN_TYPES}
_TREES = {gain: Binder(repair_by_tree, call_repair) for gain in GAIN_TYPES}
_IN_ROUNDS, _BY_ROWS = Binder(repair_in_rounds, call_repair), Binder(repair_by_rows, call_repair)
_SHORTLISTS: WeakKeyDictionary[Instance, dict[Rule, Shortlist]] = WeakKeyDictionary()
# The closures of repairers that are gone. Their scratch affects no result, so the next takes it.
_SPARE: WeakKeyDictionary[Instance, deque[dict[Rule | GuidedRule, Closure]]] = WeakKeyDictionary()
_MOST_SPARE = 2
_MOST_RULES = 32  # in one cache. A caller who varies a repair's constants makes ever new ones
_LENT: ContextVar[dict[Any, Floats] | None] = ContextVar("memory", default=None)
_FORGOTTEN: WeakSet[Instance] = WeakSet()
_FORGETS = (
    "remembers nothing from call to call: make `memory = {}` once for a search, and pass it to "
    "each call as `memory=memory`"
)


class Repairer:
    """Runs the kernels for one search. With `candidates`, the paper's rules add only those columns.

    `by_tree` chooses their kernel, which changes no result. By default it is the quicker one.
    `clock` is charged for a guide that an earlier search made. `memory` holds what rules remember.
    """

    def __init__(
        self,
        instance: Instance,
        candidates: Ints | None = None,
        by_tree: bool | None = None,
        clock: Clock | None = None,
        memory: dict[Any, Floats] | None = None,
    ) -> None:
        self._instance = instance
        self._candidates = candidates
        self._by_tree = by_tree
        self._unpaid_clock = clock
        self.memory = {} if memory is None else memory
        self._remembering: dict[Rule | GuidedRule, Closure] = {}
        is_usual = candidates is None and by_tree is None
        spare: deque[Any] = deque(maxlen=_MOST_SPARE)
        self._spare = _SPARE.setdefault(instance, spare) if is_usual else spare
        try:
            self._kernels = self._spare.pop()
        except IndexError:
            self._kernels = {}

    def __del__(self) -> None:
        if kernels := vars(self).get("_kernels"):  # Ctrl-C may have cut `__init__` short
            self._spare.append(kernels)

    def __reduce__(self) -> tuple[Any, ...]:
        state = (self._by_tree, self._unpaid_clock, self.memory)
        return Repairer, (self._instance, self._candidates, *state)

    def run(
        self, rule: Rule | GuidedRule, lists: Covers, prune: bool, rng: np.random.Generator
    ) -> tuple[Covers, int, float]:
        """Return the covers, how many lists were infeasible, and the work units spent."""
        instance = self._instance
        capacity = min(instance.n_rows, instance.n_columns) if prune else instance.n_columns
        return run_closure(self.closure(rule), lists, capacity, rng, prune)

    def closure(self, rule: Rule | GuidedRule, ahead: bool = False) -> Closure:
        """Return the rule's kernel, bound for `call_repair`. Keep it while its address is used.

        If it is asked for `ahead` of its use, the clock is not charged yet.
        """
        if not isinstance(rule, GuidedRule):
            return self._kernels.get(rule) or _keep(self._kernels, rule, self._bind_plain(rule))
        if self._unpaid_clock and not ahead:
            guide_of(self._instance, self._unpaid_clock)
            self._unpaid_clock = None
        known = self._remembering if rule.rate else self._kernels
        return known.get(rule) or _keep(known, rule, self._bind_guided(rule))

    def _bind_guided(self, rule: GuidedRule) -> Closure:
        instance, guide = self._instance, guide_of(self._instance)
        layout, core = layout_of(instance), Core.of(guide, rule)
        hardness = np.ones(instance.n_rows)
        if rule.rate:
            kept = self.memory.get((instance, rule), hardness)  # in a copy, it may be read-only
            hardness = self.memory[instance, rule] = np.require(kept, float, ["C", "W", "O"])
        arguments = (layout, core, Scratch.for_covers(layout, instance.n_rows), Rows.of(hardness))
        if rule.order == BY_ROWS:
            return _BY_ROWS(*arguments, Ledger.of(guide))
        return _IN_ROUNDS(*arguments, Ballot.of(core))

    def _bind_plain(self, rule: Rule) -> Closure:
        layout, n_rows = layout_of(self._instance), self._instance.n_rows
        if self._candidates is None:
            shared = _SHORTLISTS.setdefault(self._instance, {})
            if not (shortlist := shared.get(rule)):
                others = list(shared.values())
                shortlist = build_shortlist(layout, n_rows, rule, layout.by_cost, others)
                _keep(shared, rule, shortlist)
        else:
            in_cost_order = layout.by_cost[np.sort(layout.rank[self._candidates])]
            shortlist = build_shortlist(layout, n_rows, rule, in_cost_order)
        scratch = Scratch.for_shortlist(layout, shortlist)
        gain_type = scratch.gains.dtype.type
        if tree_pays(shortlist) if self._by_tree is None else self._by_tree:
            tree = Tournament.for_shortlist(shortlist)
            return _TREES[gain_type](layout, shortlist, scratch, tree)
        return _SCANS[gain_type](layout, shortlist, scratch)


def _keep(cache: dict[Any, _Value], rule: Rule | GuidedRule, value: _Value) -> _Value:
    """Add a value, and drop the oldest beyond the limit. Other threads may do so meanwhile."""
    cache[rule] = value
    for old in list(cache)[:-_MOST_RULES]:
        cache.pop(old, None)
    return value


@contextmanager
def lending(memory: dict[Any, Floats]) -> Iterator[None]:
    """Give a search's memory to the repairs of ours that a user's operator calls meanwhile."""
    token = _LENT.set(memory)
    try:
        yield
    finally:
        _LENT.reset(token)


def prune(instance: Instance, columns: ArrayLike) -> Ints:
    """Return a cover without its redundant columns, which are dropped dearest first.

    `columns` are 0-based, and must cover `instance`.
    """
    cover = as_cover(as_covering(instance, "prune"), columns)
    pruned, _, _ = Repairer(instance).run(
        Rule(), Covers.of([cover]), True, np.random.default_rng(0)
    )
    return np.sort(pruned.member(0))


class KernelOperator:
    """A repair operator that a compiled kernel runs, as its `rule` says."""

    name: ClassVar[str]
    made_for: ClassVar[type] = Instance

    @property
    def rule(self) -> Rule | GuidedRule:
        return Rule()

    def repair(
        self,
        instance: Instance,
        columns: ArrayLike,
        rng: np.random.Generator,
        memory: dict[Any, Any] | None = None,
    ) -> Ints:
        """Return the 0-based `columns` with those that complete them to a cover of `instance`.

        The result is ascending and not pruned. Random rules draw from `rng`. A rule that remembers
        keeps its state in `memory`: pass one dict, at first empty, to all calls of a search. Within
        an env's step, the default is the episode's.
        """
        check_made_for(self, instance)
        memory = _LENT.get() if memory is None else memory
        if memory is None and isinstance(rule := self.rule, GuidedRule) and rule.rate:
            if instance in _FORGOTTEN:  # a single call has nothing to remember
                warnings.warn(f"{type(self).__name__} {_FORGETS}", stacklevel=2)
            _FORGOTTEN.add(instance)
        lists = Covers.of([as_columns(instance, columns)])
        repairer = Repairer(instance, memory=memory)
        return np.sort(repairer.run(self.rule, lists, False, rng)[0].member(0))


def rule_of(operator: object) -> Rule | GuidedRule | None:
    """Return the kernel's rule for an operator, or None if its `repair` is a user's own."""
    if isinstance(operator, KernelOperator) and type(operator).repair is KernelOperator.repair:
        return _rule_of_ours(operator) if _is_ours(operator) else operator.rule
    return None


def fixed_rule_of(operator: object) -> Rule | GuidedRule | None:
    """Return the rule of a repair of ours. That of a user's subclass might change at any step."""
    return rule_of(operator) if _is_ours(operator) else None


def _is_ours(operator: object) -> bool:
    return type(operator).__module__.startswith("bdoa.search.repairs.")


_rule_of_ours = lru_cache(maxsize=256)(attrgetter("rule"))
