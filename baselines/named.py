"""The solvers that a study can name: the reference solvers, and our own."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from bdoa import agents
from bdoa.baselines import solvers
from bdoa.baselines.solvers import Answer
from bdoa.checks import check_names, check_range
from bdoa.options import split_spec
from bdoa.problem import Instance

Solver = partial[Answer]
_OPTIONS = {
    "greedy": (),
    "highs": ("time_limit",),
    "cft": ("time_limit",),
    "solve": ("preset", "time_limit"),
}


def named_solver(spec: str) -> Solver:
    name, options = split_spec(spec)
    check_names("solver", [name], _OPTIONS)
    check_names(f"option of {name}", options, _OPTIONS[name])
    if "time_limit" in options:
        check_range("time_limit", options["time_limit"], 0)
    # One small solve checks the options, and loads code that the first run's time would hold.
    if name == "solve":
        options.setdefault("preset", inspect.signature(agents.solve).parameters["preset"].default)
        solve(Instance([[1]]), **options, on_step=lambda _: True)
        return partial(solve, **options)
    solver = partial(getattr(solvers, name), **options)
    solver(Instance([[1]]))
    return solver


def solve(instance: Instance, **options: Any) -> Answer:
    """Our own solver, in the form of those that it is compared with."""
    result = agents.solve(instance, **options)
    if result.interrupted:  # its cover is not that of a whole run
        raise KeyboardInterrupt
    columns = np.array(result.columns, np.int64)
    return Answer(result.cost, columns, result.seconds, result.lower_bound)
