"""Benchmark families that follow from a construction, and so need no file."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance


def _bose_triples(order: int) -> Ints:
    """Bose's Steiner triple system on three copies of the integers modulo an odd `order`."""
    triples = [
        (level * order + (x + step) % order, level * order + (x - step) % order, above * order + x)
        for level, above in ((0, 1), (1, 2), (2, 0))
        for step in range(order // 2, 0, -1)
        for x in range(order)
    ]
    return np.array(triples + [(x, order + x, 2 * order + x) for x in range(order)])


def _steiner_triples(points: int) -> Ints:
    """The product of Fulkerson, Nemhauser and Trotter (1974), from 9 or 15 points.

    It takes three copies of a system, and joins point i of the first and j of the second to the
    point of the last that completes their triple, or to i where j = i.
    """
    if points in (9, 15):
        return _bose_triples(points // 3)
    size = points // 3
    small = _steiner_triples(size)
    third = np.diag(np.arange(size))
    for turn in range(3):
        i, j, k = np.roll(small, turn, axis=1).T
        third[i, j] = third[j, i] = k
    i, j = np.divmod(np.arange(size * size), size)
    across = np.column_stack([i, size + j, 2 * size + third[i, j]])
    return np.concatenate([small, small + size, small + 2 * size, across])


def _hypercube_squares(dimension: int) -> Ints:
    """The four edges of each 4-cycle of the hypercube, numbered as in the OR-Library."""
    bits = [1 << axis for axis in range(dimension)]
    corners = range(1 << dimension)
    edges = sorted((top, top ^ bit) for top in corners for bit in bits if top & bit)
    number = {edge: index for index, edge in enumerate(edges)}
    return np.array(
        [
            [number[v | a, v], number[v | b, v], number[v | a | b, v | a], number[v | a | b, v | b]]
            for v in corners
            for axis, b in enumerate(bits)
            for a in bits[:axis]
            if not v & (a | b)
        ]
    )


# Each gives the columns of every row.
CONSTRUCTIONS: dict[str, Callable[[], Ints]] = {
    **{f"stn{n}": partial(_steiner_triples, n) for n in (9, 15, 27, 45, 81, 135, 243, 405, 729)},
    **{f"scpcyc{d:02}": partial(_hypercube_squares, d) for d in range(6, 12)},
}


def construct(name: str) -> Instance:
    """Return the unicost instance with this catalogue name. Labels are 1-based, as in its files."""
    from scipy.sparse import csr_array

    members = CONSTRUCTIONS[name]()
    starts = np.arange(0, members.size + 1, members.shape[1])
    matrix = csr_array((np.ones(members.size, dtype=np.bool_), members.ravel(), starts))
    rows, columns = (range(1, size + 1) for size in matrix.shape)
    return Instance(matrix, name=name, column_labels=columns, row_labels=rows)
