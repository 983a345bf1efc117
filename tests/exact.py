"""Tiny instances with huge costs beside small ones, and their optimum in exact arithmetic."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from bdoa import Instance


def lopsided_instance(seed, huge, unit):
    """Half are graphs, on which folding gets its turn."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 13), rng.integers(3, 11)
    if rng.random() < 0.5:
        ones = rng.random((m, n)) < 0.35
        ones[np.arange(m), rng.integers(n, size=m)] = True
    else:
        ones = np.array([rng.permutation(n) < 2 + (rng.random() < 0.2) for _ in range(m)])
    small = unit * rng.integers(int(rng.random() < 0.8), 40, n)
    large = [huge, huge + small, huge * rng.integers(1, 4, n), rng.choice([huge, huge**2], n)]
    return Instance(ones, np.where(rng.random(n) < 0.6, large[rng.integers(4)], small))


def lopsided_instances():
    return st.builds(
        lopsided_instance,
        st.integers(0, 2**32),
        st.sampled_from([4e15, 9e15, 1e17, 1e18, 1e30, 1e100]),
        st.sampled_from([1, 1, 1.013]),
    )


def exact_cost(costs, columns):
    return sum(map(Fraction, costs[columns].tolist()))


def exact_optimum(instance):
    """Return the columns of a cheapest cover, by trying every set."""
    n = instance.n_columns
    sets = np.arange(2**n)[:, None] >> np.arange(n) & 1
    covers = sets[(sets @ instance.matrix.toarray().T).all(axis=1)]
    near = covers[covers @ instance.costs <= (covers @ instance.costs).min() * (1 + 1e-9)]
    return min(map(np.flatnonzero, near), key=lambda cover: exact_cost(instance.costs, cover))


def excess(instance, columns):
    """Return what a cover costs above the optimum."""
    instance.verify(columns)
    return exact_cost(instance.costs, columns) - exact_cost(instance.costs, exact_optimum(instance))
