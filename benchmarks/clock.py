"""How well `solve` keeps a time limit on a million rows, each run in a fresh process."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np
from scipy.sparse import coo_array

import bdoa
from bdoa.problem import Instance
from benchmarks import Row
from benchmarks.measuring import in_fresh_process

_ROWS = 1_000_000
_LIMITS = (0.0, 2.0, 3.0, 10.0)
_KINDS = ("dominating set", "hitting set")


def run() -> Iterator[Row]:
    """With a limit of 0, the time is that of the first cover. It includes checking the cover."""
    for kind in _KINDS:
        for limit in _LIMITS:
            measured = in_fresh_process(_solve, kind, _ROWS, limit)
            yield {"instance": kind, "limit": limit, **measured}


def _solve(kind: str, rows: int, limit: float) -> Row:
    instance = _scattered(kind, rows)
    bdoa.solve("gen-roads-small-0", time_limit=0)  # loads the kernels, also those for equal costs
    started = perf_counter()
    result = bdoa.solve(instance, time_limit=limit)
    return {"seconds": perf_counter() - started, "cost": result.cost}


def _scattered(kind: str, rows: int) -> Instance:
    """Entries at random places, which is the worst case for the processor's cache."""
    rng, own = np.random.default_rng(0), np.arange(rows)
    if kind == "dominating set":
        one, other = rng.integers(rows, size=(2, 2 * rows))
        entries, costs = (np.r_[one, other, own], np.r_[other, one, own]), np.ones(rows, np.int64)
    else:
        costs = rng.integers(1, 100, 300_000)
        entries = (own.repeat(4), rng.integers(len(costs), size=4 * rows))
    ones = np.ones(len(entries[0]), np.bool_)
    return Instance(coo_array((ones, entries), (rows, len(costs))), costs)
