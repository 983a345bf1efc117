"""Loads or compiles the kernels ahead of a search that is timed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, cast
from weakref import WeakKeyDictionary

import gymnasium as gym
import numpy as np

from bdoa.arrays import Ints
from bdoa.envs.env import BDOAEnv
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.protocol import Problem
from bdoa.search.improvers.protocol import Operator
from bdoa.search.improvers.swap import SWAPS
from bdoa.search.loops.paper import GUIDED_REPAIRS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS
from bdoa.search.relaxation.part import Part
from bdoa.search.repairs.compiled import is_compiled
from bdoa.search.repairs.guided import GuidedOperator
from bdoa.search.repairs.kernel import BYTE_GAINS
from bdoa.search.repairs.protocol import is_cover, is_repair
from bdoa.search.repairs.repairer import Repairer, fixed_rule_of
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.repairs.sweep import sweep_cover
from bdoa.search.repairs.tournament import LEAST_TREE_COLUMNS
from bdoa.search.swarm.doa import DOA, GROUPS
from bdoa.search.swarm.population import Covers
from bdoa.user.classes import is_ours

# One operator of each kind that v1's loop runs.
_OPERATORS = {
    type(operator): operator
    for operator in (*PLUS_V1_OPERATORS, *SWAPS)
    if isinstance(operator, Operator)
}
_LAID_OUT: WeakKeyDictionary[Instance, tuple[object, ...]] = WeakKeyDictionary()
_STEPS_TO_ADVANCE = 3  # an operator of v1 first begins, and then follows the incumbent
_AMPLE_SECONDS = 1e6


class _InParts(DOA):
    """Makes Python call the kernels of an iteration one by one, as with a user's move or repair."""


@dataclass(frozen=True)
class _Emptying:
    """Stands in for a user's repair, which a warm-up must not call."""

    def repair(self, *_: object) -> Ints:
        return np.zeros(0, np.int64)


def warm_up(
    env: gym.Env[Any, Any], instance: Problem, operators: Iterable[object] | None = None
) -> None:
    """Run the kernels of this env's reset and of these operators, by default all that it has.

    Each runs once in a process.
    """
    own = cast(BDOAEnv, env.unwrapped)
    chosen = tuple(own.settings.repairs_for(instance) if operators is None else operators)
    own_transfer = any(callable(each.transfer) for each in own.settings.binarizations)
    in_parts = type(own.settings.metaheuristic) is not DOA or own_transfer
    if not isinstance(instance, Instance):
        kinds = {is_compiled(each): each if is_compiled(each) else _Emptying() for each in chosen}
        _run_on_other((*kinds.values(),), in_parts, own.settings.time_limit is not None)
        return
    if any(isinstance(operator, GuidedOperator) for operator in chosen):
        _run_guided()
    if not all(map(is_ours, chosen)):
        is_cover(instance, np.arange(1))  # which checks the answers of a user's operator
    if own.variant.record.loop == "paper":
        _run_repairs(instance, is_timed=own.settings.time_limit is not None)
        if in_parts or not all(map(is_ours, chosen)):
            _run_repairs(instance, in_parts=True)
        return
    _reset_plus_v1()
    for kind, example in _OPERATORS.items():
        if any(isinstance(operator, kind) for operator in chosen):
            _run_plus_v1(example)
    # Free columns are pruned by the repair kernel.
    if (repairs := any(map(is_repair, chosen))) or not instance.costs.all():
        _run_repairs(instance, in_parts=True)
    if repairs:
        _run_plus_v1("greedy")


def lay_out(env: gym.Env[Any, Any], instance: Problem) -> None:
    """Make what the episodes of the paper's loop share on an instance, if a clock will judge them.

    Else the first agent of a comparison would pay for all. Each still pays for the relaxation.
    """
    own = cast(BDOAEnv, env.unwrapped)
    is_timed = own.settings.time_limit is not None and own.variant.record.loop == "paper"
    if not (is_timed and isinstance(instance, Instance)):
        return
    ours = ("greedy", *dict.fromkeys(filter(fixed_rule_of, own.settings.repairs_for(instance))))
    if _LAID_OUT.get(instance) != ours:
        scratch = BDOAEnv(instance, population=GROUPS, iterations=len(ours), operators=ours)
        scratch.reset(seed=0)
        for action in range(len(ours)):
            scratch.step(action)
        _LAID_OUT[instance] = ours


@cache
def _reset_plus_v1() -> Instance:
    """The reductions would solve a ring, so this takes an instance with a wide gap."""
    import scipy.sparse.csgraph  # noqa: F401 (proofs use it)

    env = BDOAEnv("gen-correlated-small-0", variant="plus-v1", budget=36_000)
    env.reset(seed=0)
    sweep_cover(Part.whole(env.instance))
    return cast(Instance, env.instance)


@cache
def _run_plus_v1(operator: Operator | str) -> None:
    env = BDOAEnv(_reset_plus_v1(), variant="plus-v1", budget=36_000, operators=[operator])
    env.reset(seed=0)
    for _ in range(_STEPS_TO_ADVANCE):
        env.step(0)


def _run_repairs(instance: Instance, *, in_parts: bool = False, is_timed: bool = False) -> None:
    needs_wide_gains = np.diff(instance.column_starts).max() >= BYTE_GAINS
    for size in (2, BYTE_GAINS) if needs_wide_gains else (2,):
        _run_on_ring(size, in_parts, is_timed)
        if instance.n_columns >= LEAST_TREE_COLUMNS:
            _run_tree(size)


@cache
def _run_on_ring(size: int, in_parts: bool, is_timed: bool) -> None:
    _run_each(_ring(size), None, in_parts, is_timed)


@cache
def _run_on_other(operators: tuple[object, ...], in_parts: bool, is_timed: bool) -> None:
    _run_each(Knapsack([1, 2], [1, 1], 1), operators, in_parts, is_timed)


def _run_each(problem: Problem, operators: Any, in_parts: bool, is_timed: bool) -> None:
    """A step calls other kernels under a time limit."""
    move, time_limit = _InParts() if in_parts else DOA(), _AMPLE_SECONDS if is_timed else None
    env = BDOAEnv(problem, operators=operators, metaheuristic=move, time_limit=time_limit)
    env.reset(seed=0)
    for action in range(len(env.operator_names)):
        env.step(action)


@cache
def _run_guided() -> None:
    for operator in GUIDED_REPAIRS:
        operator.repair(_ring(2), [], np.random.default_rng(0), {})


@cache
def _run_tree(size: int) -> None:
    repairer = Repairer(_ring(size), by_tree=True)
    repairer.run(Rule(), Covers.empty(1, 1), True, np.random.default_rng(0))


def _ring(size: int) -> Instance:
    """Three columns of this size that overlap in a ring, which presolve cannot reduce."""
    return Instance(np.repeat(1 - np.eye(3), size // 2, axis=0))
