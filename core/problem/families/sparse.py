"""Sparse families with unit costs, several times as large as those of `gen-mixed`.

On these, an operator that rebuilds the whole cover may not finish once in an episode.
"""

import numpy as np
from numpy.random import RandomState

from bdoa.problem.families.draws import Entries, below, neighbourhoods, owners, skewed_below, spread


def road_map(scale: float, rng: RandomState) -> Entries:
    """Dominating set of a street grid with gaps, some of whose streets have a bend."""
    side = int((9000 * scale) ** 0.5)
    corners = np.arange(side * side).reshape(side, side)
    ends = [np.c_[each[:-1].ravel(), each[1:].ravel()] for each in (corners, corners.T)]
    streets = np.vstack(ends)[rng.rand(2 * side * (side - 1)) < rng.uniform(0.7, 0.98)]
    bent = rng.rand(len(streets)) < rng.uniform(0, 0.5)
    bends = corners.size + np.arange(bent.sum())
    halves = np.c_[streets[bent].ravel(), bends.repeat(2)]
    n = corners.size + len(bends)
    return *neighbourhoods(n, np.vstack([streets[~bent], halves])), np.ones(n)


def circuit(scale: float, rng: RandomState) -> Entries:
    """Hit the clauses of a circuit of AND and XOR gates, and one literal of each wire."""
    n = int(2500 * scale)
    wires, window = np.arange(n), int(spread(rng, 10, 1000))
    inputs = (wires[:, None] - 1 - below(rng, window, n, 2)) % n
    # A few wires, like a clock or a reset, feed a great many gates.
    shared = rng.rand(n) < rng.uniform(0, 0.5)
    inputs[shared, 0] = skewed_below(rng, n, rng.uniform(0.5, 0.9), shared.sum())
    # Literal 2w is wire w, and `^ 1` negates a literal.
    out, (one, other) = 2 * wires, (2 * inputs + below(rng, 2, n, 2)).T
    xor = rng.rand(n) < rng.uniform(0, 0.6)
    clauses = [
        np.c_[out, out ^ 1],
        *(np.c_[out ^ 1, each][~xor] for each in (one, other)),
        np.c_[out, one ^ 1, other ^ 1][~xor],
        *(np.c_[out ^ 1 ^ a ^ b, one ^ a, other ^ b][xor] for a in (0, 1) for b in (0, 1)),
        below(rng, 2 * n, int(n * spread(rng, 0.05, 1)), 3),  # what is asked of the circuit
    ]
    sizes = np.concatenate([np.full(len(each), each.shape[1]) for each in clauses])
    literals = np.concatenate([each.ravel() for each in clauses])
    return owners(sizes), literals, np.ones(2 * n)


def network(scale: float, rng: RandomState) -> Entries:
    """Dominating set or vertex cover of a graph of near links and far ones, the latter to hubs."""
    degree = spread(rng, 4, 16)
    n = int(36_000 * scale / degree)
    one = np.arange(int(n * degree / 2)) % n
    near = (one + 1 + below(rng, int(degree * spread(rng, 1, 30)), len(one))) % n
    far = rng.permutation(n)[skewed_below(rng, n, rng.uniform(0, 0.6), len(one))]
    edges = np.c_[one, np.where(rng.rand(len(one)) < rng.rand(), near, far)]
    if rng.rand() < 0.6:
        return *neighbourhoods(n, edges), np.ones(n)
    return np.arange(len(edges)).repeat(2), edges.ravel(), np.ones(n)
