"""Random small instances, and their optimum by HiGHS."""

import warnings

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from bdoa import Instance

COSTS = {
    "whole": lambda rng, n: rng.integers(1, 20, n),
    "equal": lambda rng, n: np.full(n, 3),
    "real": lambda rng, n: rng.uniform(0.1, 5, n),
    "zeros": lambda rng, n: rng.integers(0, 6, n) * rng.integers(1, 3, n),
    "small": lambda rng, n: rng.uniform(1e-9, 1e-8, n),
    "large": lambda rng, n: rng.integers(1, 50, n) * 1e9,
}


def random_instance(seed, n_rows, n_columns, density, costs):
    rng = np.random.default_rng(seed)
    matrix = rng.random((n_rows, n_columns)) < density
    matrix[np.arange(n_rows), rng.integers(n_columns, size=n_rows)] = True
    return Instance(matrix, COSTS[costs](rng, n_columns))


def instances(most_rows=30, most_columns=80):
    return st.builds(
        random_instance,
        st.integers(0, 2**32),
        st.integers(1, most_rows),
        st.integers(1, most_columns),
        st.sampled_from([0.03, 0.1, 0.2, 0.5]),
        st.sampled_from(list(COSTS)),
    )


def optimum(instance, *, relaxed=False):
    scale = instance.costs.max() or 1
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on
        result = milp(
            instance.costs / scale * 1e4,
            constraints=LinearConstraint(instance.matrix.astype(float), lb=1),
            integrality=np.full(instance.n_columns, not relaxed),
            # This heuristic takes longer than the rest of a small solve.
            options={"mip_rel_gap": 0, "mip_heuristic_run_feasibility_jump": False},
        )
    return float(instance.costs @ (result.x if relaxed else result.x.round()))


def is_irredundant(instance, columns):
    chosen = instance.matrix.toarray()[:, columns]
    return bool(chosen[chosen.sum(axis=1) == 1].any(axis=0).all())


def sparse_instance(seed, n_columns, rows_per_column, costs):
    """Rows of two or three columns, on which every reduction gets its turn."""
    rng = np.random.default_rng(seed)
    matrix = np.zeros((int(n_columns * rows_per_column), n_columns), bool)
    for row in matrix:
        row[rng.choice(n_columns, 2 + (rng.random() < 0.25), replace=False)] = True
    return Instance(matrix, COSTS[costs](rng, n_columns))


def sparse_instances():
    return st.builds(
        sparse_instance,
        st.integers(0, 2**32),
        st.integers(4, 60),
        st.sampled_from([1, 1.3, 1.7, 2.5]),
        st.sampled_from(["equal", *COSTS]),
    )


def splitmix(seed):
    """The draws of a kernel that gets a new generator of this seed."""
    state = int(np.random.default_rng(seed).bit_generator.random_raw())
    while True:
        mixed = state = (state + 0x9E3779B97F4A7C15) % 2**64
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
        yield (mixed >> 11) / 2**53
