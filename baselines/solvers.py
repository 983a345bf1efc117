"""Reference solvers: plain greedy, the MIP solver HiGHS, and the CFT heuristic."""

import math
import time
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.loading import as_covering
from bdoa.problem.protocol import Problem, cost_of
from bdoa.search import Greedy, prune
from bdoa.search.exact.highs import run_highs, run_highs_on_knapsack
from bdoa.search.relaxation.part import Part

_CFT_ROWS = 2**15 - 1  # its row indices have 16 bits


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's verified solution. Where it found none, `columns` is empty and `cost` infinite.

    On a knapsack, `cost` is minus the profit.

    `seconds` leaves out building the solver's model. `lower_bound` is the solver's own claim.
    """

    cost: float
    columns: Ints
    seconds: float
    lower_bound: float

    @property
    def found(self) -> bool:
        return math.isfinite(self.cost)


def greedy(instance: Instance) -> Answer:
    """Cover `instance` by the least cost per uncovered row (Chvátal 1979), and prune."""
    started = time.perf_counter()
    as_covering(instance, "the solver greedy")
    cover = prune(instance, Greedy().repair(instance, [], np.random.default_rng(0)))
    return _verified(instance, cover, time.perf_counter() - started, 0.0)


def highs(
    instance: Instance | Knapsack, *, time_limit: float | None = None, seed: int = 0
) -> Answer:
    """Solve `instance` with HiGHS on one thread, to optimality or for `time_limit` seconds.

    `seed` is HiGHS's own.
    """
    options = {"time_limit": _checked_limit(time_limit, seed), "random_seed": seed % 2**31}
    if isinstance(instance, Knapsack):
        cover, bound, _, seconds = run_highs_on_knapsack(instance, options)
    else:
        part = Part.whole(as_covering(instance, "the solver highs, apart from the knapsack,"))
        cover, bound, _, seconds = run_highs(part, options)
    if cover is None:
        return Answer(math.inf, np.zeros(0, np.int64), seconds, bound)
    return _verified(instance, np.flatnonzero(cover), seconds, bound)


def cft(instance: Instance, *, time_limit: float | None = None, seed: int = 0) -> Answer:
    """Run the Lagrangian heuristic of Caprara, Fischetti and Toth (1999) on `instance`.

    It needs `pycft`, which gets the `seed` and the `time_limit` in seconds.
    """
    try:
        from pycft import SetCoverSolver
    except ImportError:
        raise ImportError('CFT needs pycft: in the clone, run pip install ".[bench]"') from None

    limit = _checked_limit(time_limit, seed)
    if as_covering(instance, "the solver cft").n_rows >= _CFT_ROWS:
        raise ValueError(f"pycft takes fewer than {_CFT_ROWS} rows, not {instance.n_rows}")
    useful = np.flatnonzero(np.diff(instance.column_starts))  # pycft refuses an empty column
    solver = SetCoverSolver()
    for column in useful.tolist():
        # `add_set` copies all the costs at each call, which takes hours on a million columns.
        solver._instance.add(instance.rows_of(column).tolist(), float(instance.costs[column]))  # noqa: SLF001
    # Its default counts a gain below 1 as none, which holds for whole costs only.
    whole = bool(np.all(instance.costs % 1 == 0))
    epsilon = 0.999 if whole else 1e-4 * float(instance.costs.mean())
    started = time.perf_counter()
    solver.solve(seed=seed, time_limit=limit, verbose=0, epsilon=epsilon)
    seconds = time.perf_counter() - started
    bound = max(0.0, float(solver.get_lower_bound()))
    if not (chosen := solver.get_solution()):
        return Answer(math.inf, np.zeros(0, np.int64), seconds, bound)
    return _verified(instance, useful[chosen], seconds, bound)


def _checked_limit(time_limit: float | None, seed: int) -> float:
    check_count("seed", seed, 0)
    if time_limit is None:
        return math.inf
    return float(check_range("time_limit", time_limit, 0))


def _verified(instance: Problem, cover: Ints, seconds: float, bound: float) -> Answer:
    cost = cost_of(instance, instance.verify(cover))
    return Answer(cost, np.unique(cover).astype(np.int64), seconds, min(bound, cost))
