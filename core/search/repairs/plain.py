"""A first cover, its pruning and a bound in plain NumPy, for a search that compiles nothing."""

import math

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance


def least_shares(instance: Instance) -> float:
    """Return a bound: each row pays at least the least cost per row among its columns."""
    shares = instance.costs / np.maximum(1, np.diff(instance.column_starts))
    return math.fsum(np.minimum.reduceat(shares[instance.row_columns], instance.row_starts[:-1]))


def greedy_cover(instance: Instance) -> Ints:
    """Take the column of least cost per uncovered row, until none is left."""
    rows_of, uncovered, cover = instance.matrix.T, np.ones(instance.n_rows), []
    while len(useful := np.flatnonzero(gains := np.asarray(rows_of @ uncovered))):
        cover.append(useful[np.argmin(instance.costs[useful] / gains[useful])])
        uncovered[instance.rows_of(cover[-1])] = 0
    return np.array(cover)


def pruned(instance: Instance, cover: Ints) -> Ints:
    """Drop the redundant columns, dearest first, as the kernel of `prune` does."""
    coverage = np.bincount(np.concatenate([instance.rows_of(column) for column in cover]))
    kept = []
    for column in cover[np.argsort(-instance.costs[cover], kind="stable")]:
        if (coverage[rows := instance.rows_of(column)] > 1).all():
            coverage[rows] -= 1
        else:
            kept.append(column)
    return np.sort(kept)
