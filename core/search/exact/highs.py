"""Hands a set-covering problem or a knapsack to the MIP solver HiGHS."""

import multiprocessing
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints, Mask
from bdoa.problem.knapsack import Knapsack
from bdoa.search.relaxation.part import Part

_IMPORTED_BY = os.getpid()


class Verdict(NamedTuple):
    """HiGHS's best cover, if it has one, and its own claims. `seconds` leaves out the model."""

    cover: Mask | None
    bound: float
    optimal: bool
    seconds: float


def load_highs() -> Any:
    """Import it, which is slow enough to be done ahead of a search that is timed, and no sooner."""
    import highspy

    return highspy


def run_highs(
    part: Part,
    options: Mapping[str, Any],
    start: Mask | None = None,
    should_stop: Callable[[Any], bool] | None = None,
) -> Verdict:
    """Solve on one thread, with no relative gap allowed. `should_stop` gets HiGHS's progress."""
    matrix = (*part.rows_of, np.ones(part.n_entries))
    verdict = _solve(_model(part.costs, matrix, np.ones(part.n_rows)), options, start, should_stop)
    return verdict._replace(bound=max(0.0, verdict.bound))


def run_highs_on_knapsack(knapsack: Knapsack, options: Mapping[str, Any]) -> Verdict:
    """The bound is on minus the profit."""
    m, n = knapsack.weights.shape
    matrix = (m * np.arange(n + 1), np.tile(np.arange(m), n), -knapsack.weights.T.ravel())
    return _solve(_model(-knapsack.profits, matrix, -knapsack.capacities), options)


def _model(costs: Floats, by_column: tuple[Ints, Ints, Floats], least: Floats) -> Any:
    """Minimise costs·x subject to Ax ≥ `least`. A has its starts, its rows and its values."""
    highspy, m, n = load_highs(), len(least), len(costs)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = m, n
    model.col_cost_ = costs.copy()
    model.col_lower_, model.col_upper_ = np.zeros(n), np.ones(n)
    model.row_lower_, model.row_upper_ = least, np.full(m, np.inf)
    model.integrality_ = [highspy.HighsVarType.kInteger] * n
    model.a_matrix_.start_ = by_column[0].astype(np.int32)
    model.a_matrix_.index_ = by_column[1].astype(np.int32)
    model.a_matrix_.value_ = by_column[2]
    return model


def _solve(
    model: Any,
    options: Mapping[str, Any],
    start: Mask | None = None,
    should_stop: Callable[[Any], bool] | None = None,
) -> Verdict:
    highspy = load_highs()
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start.astype(np.float64)
        solver.setSolution(solution)
    if should_stop is not None:
        solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(should_stop(event.data_out)))
    started = perf_counter()
    # Each thread has its own pool of HiGHS's. A forked one would wait for its parent's for ever.
    if multiprocessing.parent_process() or os.getpid() != _IMPORTED_BY:
        with ThreadPoolExecutor(1) as fresh:
            fresh.submit(_run, solver).result()
    else:
        _run(solver)
    seconds, info = perf_counter() - started, solver.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Verdict(
        np.asarray(solver.getSolution().col_value) > 0.5 if found else None,
        float(info.mip_dual_bound),
        solver.getModelStatus() == highspy.HighsModelStatus.kOptimal,
        seconds,
    )


def _run(solver: Any) -> None:
    highspy = load_highs()
    # HiGHS refuses to run in a thread whose pool has another size, ours or the caller's own.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        if solver.run() == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS failed: {solver.modelStatusToString(solver.getModelStatus())}")
    finally:
        highspy.Highs.resetGlobalScheduler(True)
