"""The sixteen families of `gen-mixed`, on which the search was tuned."""

from collections.abc import Callable

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Ints
from bdoa.problem.families.draws import (
    Builder,
    Entries,
    below,
    neighbourhoods,
    often_unit_costs,
    owners,
    skewed_below,
    spread,
    tree,
)


def _weighted(scale: float, rng: RandomState) -> Entries:
    """A random matrix with random costs, as in the OR-Library."""
    n_rows = int(350 * scale**0.5)
    n_columns = int(n_rows * rng.uniform(5, 10))
    count = int(n_columns * spread(rng, 8, 30))
    costs = 1 + below(rng, 100, n_columns)
    return below(rng, n_rows, count), below(rng, n_columns, count), costs


def _correlated(scale: float, rng: RandomState) -> Entries:
    """A random matrix whose columns cost more the more rows they cover."""
    n_rows = int(200 * scale)
    sizes = 1 + rng.poisson(rng.uniform(3, 8), int(n_rows * rng.uniform(5, 12)))
    costs = 100 * sizes + 50 + below(rng, 250, len(sizes))
    return below(rng, n_rows, sizes.sum()), owners(sizes), costs


def _skewed(scale: float, rng: RandomState) -> Entries:
    """A few large sets and a few popular elements, as with words in documents."""
    n_rows = int(700 * scale)
    sizes = rng.geometric(1 / rng.uniform(6, 16), int(n_rows * rng.uniform(2, 4)))
    rows = skewed_below(rng, n_rows, rng.uniform(0.2, 0.7), sizes.sum())
    costs = np.ceil(np.sqrt(sizes) * rng.uniform(5, 10, len(sizes)))
    return rows, owners(sizes), costs if rng.rand() < 0.5 else np.ones(len(sizes))


def _disks(scale: float, rng: RandomState) -> Entries:
    """Points in the plane, covered by disks of varied radius, or by equal ones around them."""
    reach = spread(rng, 7, 60)
    points = rng.rand(int(4000 * scale / reach**0.6), 2)
    radius = np.sqrt(reach / np.pi / len(points))
    centres, radii, costs = points, np.ones(len(points)), np.ones(len(points))
    if rng.rand() < 0.5:
        centres = rng.rand(int(len(points) * rng.uniform(1, 2.5)), 2)
        radii = rng.uniform(rng.uniform(0.4, 1), 1, len(centres))
        costs = np.round(30 + 100 * radii**2 * rng.uniform(0.8, 1.2, len(centres)))
    pairs = tree(points).sparse_distance_matrix(tree(centres), radius, output_type="ndarray")
    pairs = pairs[pairs["v"] <= radius * radii[pairs["j"]]]
    return pairs["i"], pairs["j"], costs


def _shifts(scale: float, rng: RandomState) -> Entries:
    """Periods of a day, covered by shifts that are split into two or three spells."""
    n_rows, spells = int(300 * scale), 2 + int(below(rng, 2))
    lengths = 2 + below(rng, 5, 10 * n_rows, spells)
    shift, spell, hour = np.nonzero(np.arange(6) < lengths[..., None])
    rows = (below(rng, n_rows, *lengths.shape)[shift, spell] + hour) % n_rows
    return rows, shift, 10 + lengths.sum(axis=1) + below(rng, 12, len(lengths))


def _pairings(scale: float, rng: RandomState) -> Entries:
    """Flights in time order, chained into pairings that pay for flying and for waiting."""
    n_rows, longest = int(250 * scale**0.7), 5 + int(below(rng, 6))
    n_columns = int(n_rows * spread(rng, 8, 30))
    gaps = 1 + below(rng, n_rows // 6, n_rows, 4 + int(below(rng, 8)))
    legs = np.empty((n_columns, longest), np.int64)
    legs[:, 0] = np.arange(n_columns) % n_rows
    for leg in range(1, longest):
        last = legs[:, leg - 1]
        legs[:, leg] = last + gaps[last % n_rows, below(rng, gaps.shape[1], n_columns)]
    flown = np.arange(longest) < 2 + below(rng, longest - 1, n_columns, 1)
    away = (legs * flown).max(axis=1) - legs[:, 0]
    pay = ((60 + below(rng, 200, n_rows))[legs % n_rows] * flown).sum(axis=1)
    costs = pay + spread(rng, 100, 1000) * (1 + away / n_rows)
    # Where pay is by the day, many pairings cost the same.
    return (
        legs[flown] % n_rows,
        np.nonzero(flown)[0],
        costs if rng.rand() < 0.7 else 1 + costs // 1500,
    )


def _routes(scale: float, rng: RandomState) -> Entries:
    """Customers, covered by the routes of many plans that each sweep the map in strips."""
    n_rows, load = int(300 * scale**0.7), spread(rng, 3, 14)
    n_plans = int(spread(rng, 60, 160))
    points, demands = rng.rand(n_rows, 2), rng.uniform(0.3, 1.7, n_rows)
    places = (points - rng.rand(2)) @ [1, 1j]
    turned = places * np.exp(2j * np.pi * rng.rand(n_plans, 1))
    turned += rng.randn(n_plans, n_rows) * 0.6 / np.sqrt(n_rows)
    strip = np.floor(turned.real * np.sqrt(n_rows / load) + rng.rand(n_plans, 1))
    visits = np.argsort(4 * strip + turned.imag * (-1) ** strip, axis=1, kind="stable").ravel()
    filled = demands[visits].cumsum() / load
    is_first = np.diff(filled.astype(np.int64), prepend=-1) > 0
    route, stops = is_first.cumsum() - 1, places[visits]
    arrival = np.abs(stops - np.where(is_first, 0, np.roll(stops, 1)))
    lengths = np.bincount(route, arrival + np.abs(stops) * np.roll(is_first, -1))
    return visits, route, 1 + np.round(1000 * lengths)


def _hitting(scale: float, rng: RandomState) -> Entries:
    """A hypergraph with small edges, all of which are to be hit."""
    n_columns, size = int(450 * scale), 3 + int(below(rng, 5))
    n_rows = int(n_columns * spread(rng, 3, 14))
    columns = below(rng, n_columns, n_rows * size)
    return np.arange(n_rows).repeat(size), columns, often_unit_costs(rng, n_columns)


def _formula(scale: float, rng: RandomState) -> Entries:
    """A formula in conjunctive form: hit each clause, and one literal of each variable."""
    n_variables = int(600 * scale)
    sizes = 3 - (rng.rand(int(n_variables * rng.uniform(3, 5))) < rng.uniform(0, 0.3))
    clause = owners(sizes)
    # The clauses of a circuit join variables that lie near each other.
    window = int(spread(rng, 20, n_variables))
    variable = below(rng, n_variables, len(sizes))[clause] + below(rng, window, len(clause))
    literal = 2 * (variable % n_variables) + below(rng, 2, len(clause))
    every = np.arange(2 * n_variables)
    return np.r_[every // 2, n_variables + clause], np.r_[every, literal], np.ones(len(every))


def _codes(scale: float, rng: RandomState) -> Entries:
    """A covering code: each word covers itself and a fixed pattern of shifts. Fully symmetric."""
    bases: list[int] = []
    while np.prod(bases) < 300 * scale:
        bases.append(2 + int(below(rng, 3)))
    words = np.arange(np.prod(bases)).reshape(bases)
    shifted = [np.roll(words, k, axis) for axis, base in enumerate(bases) for k in range(1, base)]
    rows = np.ravel([words, *shifted])
    return rows, np.tile(words.ravel(), 1 + len(shifted)), np.ones(words.size)


def _random_edges(n: int, rng: RandomState) -> Ints:
    if rng.rand() < 0.5:
        return below(rng, n, int(n * rng.uniform(1.5, 6)), 2)
    ends = np.arange(n).repeat(2 * (2 + below(rng, 3)))  # all of one degree
    return rng.permutation(ends).reshape(-1, 2)


def _geometric_edges(n: int, rng: RandomState) -> Ints:
    radius = np.sqrt(rng.uniform(6, 16) / np.pi / n)
    return np.asarray(tree(rng.rand(n, 2)).query_pairs(radius, output_type="ndarray"))


def _grid_edges(n: int, rng: RandomState) -> Ints:
    """A mesh, with or without diagonals; like a road map where many edges are missing."""
    side = int(n**0.5)
    across, down = np.divmod(np.arange(side * side), side)
    parts = []
    for step_across, step_down in [(0, 1), (1, 0), (1, 1)][: 2 + int(rng.rand() < 0.3)]:
        start = np.flatnonzero((across + step_across < side) & (down + step_down < side))
        parts.append(np.c_[start, start + step_across * side + step_down])
    edges = np.vstack(parts)
    return np.asarray(edges[rng.rand(len(edges)) > 0.3 * rng.rand() ** 2])


def _power_law_edges(n: int, rng: RandomState) -> Ints:
    count = 2 * int(n * rng.uniform(3, 6))
    return skewed_below(rng, n, rng.uniform(0.25, 0.55), count).reshape(-1, 2)


def _dominating(edges_of: Callable[[int, RandomState], Ints]) -> Builder:
    def build(scale: float, rng: RandomState) -> Entries:
        n = int(1600 * scale)
        return *neighbourhoods(n, edges_of(n, rng)), often_unit_costs(rng, n)

    return build


def _vertex_cover(scale: float, rng: RandomState) -> Entries:
    n = int(1000 * scale)
    edges = (_random_edges if rng.rand() < 0.6 else _geometric_edges)(n, rng)
    edges = np.sort(edges, axis=1)
    edges = edges[np.argsort(edges @ [n, 1], kind="stable")]
    return np.arange(len(edges)).repeat(2), edges.ravel(), often_unit_costs(rng, n)


def _cliques(scale: float, rng: RandomState) -> Entries:
    """Vertex cover of a dense graph, often with a large independent set hidden in it."""
    n, density = int(450 * scale**0.5), spread(rng, 0.06, 0.28)
    joined = rng.rand(n, n) < density
    if rng.rand() < 0.7:
        size = int(2 * np.log(n * density) / density * rng.uniform(0.8, 0.95))
        group = np.arange(n) % size
        hidden = np.arange(n) < size
        if rng.rand() < 0.5:
            joined |= group[:, None] == group
        else:  # more edges to the other vertices, so that a low degree does not give it away
            joined |= (hidden[:, None] != hidden) & (rng.rand(n, n) < 1.5 * density * size / n)
        joined &= ~(hidden[:, None] & hidden)
    edges = rng.permutation(n)[np.argwhere(np.triu(joined, 1))]
    return np.arange(len(edges)).repeat(2), edges.ravel(), np.ones(n)


MIXED: dict[str, Builder] = {
    "weighted": _weighted,
    "correlated": _correlated,
    "skewed": _skewed,
    "disks": _disks,
    "shifts": _shifts,
    "pairings": _pairings,
    "routes": _routes,
    "hitting": _hitting,
    "formula": _formula,
    "codes": _codes,
    "vertexcover": _vertex_cover,
    "cliques": _cliques,
    "dsrandom": _dominating(_random_edges),
    "dsgeometric": _dominating(_geometric_edges),
    "dsgrid": _dominating(_grid_edges),
    "dspower": _dominating(_power_law_edges),
}
