"""Random instances of varied structure, for tuning, training and scoring."""

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Ints
from bdoa.problem.families.draws import Builder, spread
from bdoa.problem.families.mixed import MIXED
from bdoa.problem.families.pools import route_pool
from bdoa.problem.families.sparse import circuit, network, road_map

# Rows and columns of the entries, the number of rows, and the costs.
Drawn = tuple[Ints, Ints, int, Ints]

# The range of the scale, by the word that follows the family in a name.
SIZES = {"": (0.4, 4.0), "small": (0.4, 0.6), "large": (8.0, 25.0)}

FAMILIES: dict[str, Builder] = {
    **MIXED,
    "pools": route_pool,
    "roads": road_map,
    "circuits": circuit,
    "networks": network,
}
# `gen-MIXTURE-SEED` is the instance with that seed of one of its families, each in turn. So a
# mixture never gains a family: a new one needs a new mixture.
MIXTURES = {"mixed": tuple(MIXED), "broad": (*MIXED, "pools", "roads", "circuits", "networks")}


def draw(family: str, size: str, rng: RandomState) -> Drawn:
    """Draw an instance, without the rows and columns that came out empty."""
    rows, columns, costs = FAMILIES[family](spread(rng, *SIZES[size]), rng)
    has_row, has_column = np.bincount(rows) > 0, np.bincount(columns, minlength=len(costs)) > 0
    rows, columns = (has_row.cumsum() - 1)[rows], (has_column.cumsum() - 1)[columns]
    return rows, columns, int(has_row.sum()), costs[has_column].astype(np.int64)
