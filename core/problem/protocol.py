"""What a problem is, and the checks on what a user's own problem says."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from bdoa.arrays import Ints
from bdoa.checks import check_count, check_range


class Problem(Protocol):
    """Any problem whose solutions are vectors of bits. `Instance` and `Knapsack` are two.

    It may also have these attributes:

    - `maximize`: True if a greater objective is better. Its *cost* is then minus its objective.
    - `name`: what tables and messages call it.
    - `features`: a dict of numbers in [0, 1], which end the observation.
    - `best_known`: the best objective that is known, for reports. No search reads it.
    """

    @property
    def n_columns(self) -> int:
        """The number of bits."""
        ...

    def verify(self, columns: Ints, /) -> float:
        """Return the objective of the solution whose 1-bits are at these 0-based `columns`.

        Raise `ValueError` if it is infeasible. Equal columns must give an equal objective.
        """
        ...


def is_problem(value: object) -> bool:
    return not isinstance(value, type) and callable(getattr(value, "verify", None))


def check_problem(problem: Any) -> None:
    if not is_problem(problem):
        raise ValueError(
            "an instance is a name, a path, or an object with `n_columns` and a method `verify`, "
            f"not {problem!r}"
        )
    name = problem_name(problem)
    check_count(f"n_columns of {name}", getattr(problem, "n_columns", None), 1)
    if not isinstance(flag := getattr(problem, "maximize", False), bool | np.bool_):
        raise ValueError(f"maximize of {name} must be True or False, not {flag!r}")
    if hasattr(problem, "maximise") and not hasattr(problem, "maximize"):
        raise ValueError(f"{name} has `maximise`: write `maximize`")


def problem_name(problem: object, otherwise: str = "") -> str:
    return str(getattr(problem, "name", None) or otherwise or type(problem).__name__)


def sign_of(problem: object) -> float:
    """Return the factor that turns an objective into a cost, and back."""
    return -1.0 if getattr(problem, "maximize", False) else 1.0


def cost_of(problem: Problem, objective: Any) -> float:
    """Return the cost for what a problem's `verify` returned, if that is a number."""
    try:
        value = math.nan if isinstance(objective, bool | np.bool_ | str) else float(objective)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(
            f"verify of {problem_name(problem)} returned {objective!r}: it must return a finite "
            "objective (not NaN), or raise a ValueError for an infeasible solution"
        )
    return sign_of(problem) * value + 0.0  # which turns -0.0 into 0.0


def own_features(problem: object) -> dict[str, float]:
    """Only a dict counts, since a problem of feature selection may call its data `features`."""
    given = getattr(problem, "features", None)
    return {
        str(name): float(check_range(f"the feature {name} of {problem_name(problem)}", value, 0, 1))
        for name, value in (given.items() if isinstance(given, Mapping) else ())
    }
