"""Random instances, named `gen-FAMILY-SEED`.

They draw from `RandomState`, whose stream NumPy has frozen, so a name means the same instance in
every release.
"""

import re
import threading
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Ints
from bdoa.problem import families
from bdoa.problem.families import Drawn, knapsacks
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.knapsack import Knapsack

_NAME = r"gen-(m?kp-[a-z]+|[a-z0-9]+(?:-small|-large)?)(?:-([0-9]{1,10}))?"


class _Streams(threading.local):
    """Each thread seeds one again and again, since making one takes a sixth of a small instance."""

    def __init__(self) -> None:
        self.own = RandomState()


_STREAMS = _Streams()


def _scattered(
    n_rows: int, n_columns: int, density: float, dearest: int, rng: RandomState
) -> Drawn:
    """Beasley's scheme: each column covers a row, each row has two columns, the rest is random."""
    rows, columns = np.arange(n_rows), np.arange(n_columns)
    first = rng.randint(n_columns, size=n_rows, dtype=np.int64)
    second = (first + rng.randint(1, n_columns, size=n_rows, dtype=np.int64)) % n_columns
    own_row = rng.randint(n_rows, size=n_columns, dtype=np.int64)
    filled = np.zeros((n_rows, n_columns), dtype=np.bool_)
    filled[rows, first] = filled[rows, second] = filled[own_row, columns] = True
    while (missing := round(density * filled.size) - np.count_nonzero(filled)) > 0:
        filled.flat[rng.randint(filled.size, size=missing, dtype=np.int64)] = True
    costs = rng.randint(1, dearest + 1, size=n_columns, dtype=np.int64)
    entry_rows, entry_columns = np.divmod(np.flatnonzero(filled), n_columns)
    return entry_rows, entry_columns, n_rows, costs


def _hypergraph(n_rows: int, n_columns: int, row_size: int, rng: RandomState) -> Drawn:
    """Unit costs and few columns a row, with many more rows than columns."""
    strides = rng.randint(1, n_columns // row_size, size=(n_rows, row_size), dtype=np.int64)
    strides[:, 0] = np.arange(n_rows)
    columns = strides.cumsum(axis=1) % n_columns
    return np.repeat(np.arange(n_rows), row_size), columns.ravel(), n_rows, np.ones(n_columns, int)


def _crew(n_rows: int, n_columns: int, shift: int, rng: RandomState) -> Drawn:
    """Rows are trips in time order; a column is a duty that chains trips until its shift is full.

    As in the rail instances, a duty costs 1 or 2, neighbouring duties overlap heavily, and some
    trips are in far more duties than others.
    """
    durations = rng.randint(2, 9, size=n_rows, dtype=np.int64).astype(np.int16)
    popularity = np.cumsum(rng.randint(1, 8, size=n_rows, dtype=np.int64) ** 2)

    def trip_at(position: Ints) -> Ints:
        return np.array(np.searchsorted(popularity, position % popularity[-1], "right"), np.int32)

    waits = rng.randint(popularity[-1] // 8, size=(n_rows, 12), dtype=np.int64)
    connections = trip_at(popularity[:, None] + waits)
    trip = trip_at(rng.randint(popularity[-1], size=n_columns, dtype=np.int64))
    trip[:n_rows] = np.arange(n_rows)
    is_short = rng.randint(12, size=n_columns, dtype=np.int64) == 0
    time_left = np.where(is_short, shift * 2 // 5, shift).astype(np.int16)
    rows, columns, duties = [], [], np.arange(n_columns, dtype=np.int32)
    while len(duties):
        rows.append(trip)
        columns.append(duties)
        time_left = time_left - durations[trip]
        trip = connections[trip, rng.randint(12, size=(2, len(trip)), dtype=np.int32).min(axis=0)]
        fits = durations[trip] <= time_left
        trip, duties, time_left = trip[fits], duties[fits], time_left[fits]
    return np.concatenate(rows), np.concatenate(columns), n_rows, 2 - is_short


FAMILIES: dict[str, Callable[[RandomState], Drawn]] = {
    "4": partial(_scattered, 200, 1000, 0.02, 100),
    "5": partial(_scattered, 200, 2000, 0.02, 100),
    "6": partial(_scattered, 200, 1000, 0.05, 100),
    "a": partial(_scattered, 300, 3000, 0.02, 100),
    "b": partial(_scattered, 300, 3000, 0.05, 100),
    "c": partial(_scattered, 400, 4000, 0.02, 100),
    "d": partial(_scattered, 400, 4000, 0.05, 100),
    "nre": partial(_scattered, 500, 5000, 0.10, 100),
    "nrf": partial(_scattered, 500, 5000, 0.20, 100),
    "nrg": partial(_scattered, 1000, 10000, 0.02, 100),
    "nrh": partial(_scattered, 1000, 10000, 0.05, 100),
    "unicost": partial(_scattered, 200, 1000, 0.03, 1),
    "hyper": partial(_hypergraph, 1500, 600, 4),
    "hyperdense": partial(_hypergraph, 1000, 300, 30),
    "crew": partial(_crew, 300, 15_000, 37),
    "crew50k": partial(_crew, 500, 50_000, 37),
    "crew100k": partial(_crew, 5000, 100_000, 53),
    "crew300k": partial(_crew, 5000, 300_000, 53),
    "crew1m": partial(_crew, 5000, 1_000_000, 53),
    **{
        f"{family}-{size}".rstrip("-"): partial(families.draw, family, size)
        for family in families.FAMILIES
        for size in families.SIZES
    },
}
_MIXTURES = {
    f"{mixture}-{size}".rstrip("-"): [f"{family}-{size}".rstrip("-") for family in members]
    for mixture, members in families.MIXTURES.items()
    for size in families.SIZES
} | knapsacks.MIXTURES


def parse_generated_name(name: str) -> tuple[str, int | None] | None:
    """Split `gen-FAMILY[-SEED]` into its parts. Return None for any other kind of name."""
    if not (match := re.fullmatch(_NAME, name.lower())):
        return None
    family, seed = match.groups()
    if not any(family in each for each in (FAMILIES, knapsacks.KNAPSACKS, _MIXTURES)):
        usual = (each for each in (*_MIXTURES, *FAMILIES) if "-" not in each)
        known = ", ".join([*usual, *knapsacks.KNAPSACKS])
        raise InstanceError(f"{name}: unknown family; the families are {known}")
    return family, None if seed is None else int(seed)


def is_knapsack_family(parsed: tuple[str, int | None] | None) -> bool:
    return bool(parsed and (parsed[0] in knapsacks.KNAPSACKS or parsed[0] in knapsacks.MIXTURES))


def generate(family: str, seed: int) -> Instance | Knapsack:
    """Return the instance `gen-FAMILY-SEED`."""
    from scipy.sparse import coo_array

    if members := _MIXTURES.get(family):
        family = members[seed % len(members)]
    name = f"gen-{family}-{seed}"
    if not 0 <= seed < 2**32:
        raise InstanceError(f"{name}: the seed must be below 2^32")
    rng = _STREAMS.own
    rng.seed([zlib.crc32(family.encode()), seed])
    if family in knapsacks.KNAPSACKS:
        return Knapsack(*knapsacks.KNAPSACKS[family](rng), name=name)
    rows, columns, n_rows, costs = FAMILIES[family](rng)
    entries = np.ones(len(rows), dtype=np.bool_)
    return Instance(coo_array((entries, (rows, columns)), (n_rows, len(costs))), costs, name=name)
