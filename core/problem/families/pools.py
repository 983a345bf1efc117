"""A pool of vehicle routes, as a routing heuristic leaves it.

A randomised local search exchanges stretches between the routes of one plan, and the pool gathers
the routes of the plan and of its near misses. So the routes are nearly full, overlap heavily, and
fit together in few ways. The search compares whole numbers only, so that it takes the same path on
every processor.
"""

import numpy as np
from numpy.random import RandomState

from bdoa.arrays import Ints
from bdoa.problem.families.draws import Entries, below, spread

_SIDE, _TOWNS = 1000, 5  # of the map
_NEIGHBOURS = 15  # an exchange puts a customer next to one of so many
_ROUNDS, _WARM_ROUNDS = 400, 40  # the warm ones add nothing to the pool
_EXCHANGES_PER_CUSTOMER = 6  # tried in a round
_NEAR_MISS = 3  # the pool also takes exchanges that cost so many times more than is accepted
_DEPOT = 0  # which also pads the routes


def route_pool(scale: float, rng: RandomState) -> Entries:
    n, stops = int(350 * scale**0.4), spread(rng, 3, 20)
    x, y = _places(n + 1, rng)
    distances = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2).round().astype(np.int64)
    demands = np.r_[0, 100 - below(rng, int(rng.uniform(30, 100)), n)]
    if rng.rand() < 0.3:  # many small orders and a few large ones
        demands[1:] = np.where(rng.rand(n) < 0.2, demands[1:], 1 + demands[1:] // 10)
    capacity = max(100, int(stops * demands.mean()))
    nearest = 1 + np.argsort(distances[:, 1:], axis=1, kind="stable")[:, 1 : 1 + _NEIGHBOURS]
    plan = _first_plan(distances, demands, capacity, int(1.5 * stops) + 4)
    slack = int(_SIDE / n**0.5 * rng.uniform(1, 2.5))  # what a plan may grow by in one exchange

    def lengths(routes: Ints) -> Ints:
        return np.asarray(distances[routes[..., :-1], routes[..., 1:]].sum(axis=-1))

    pool = []
    for number in range(_ROUNDS):
        pairs, routes = _exchanges(plan, nearest, demands, capacity, rng)
        extra = (lengths(routes) - lengths(plan)[pairs]).sum(axis=1)
        chance = below(rng, slack, len(extra))
        if number >= _WARM_ROUNDS:
            pool += [plan.copy(), *routes[extra < _NEAR_MISS * chance].swapaxes(0, 1)]
        taken = np.flatnonzero(extra < chance)
        # No route may take part in two, so an exchange must be the first for both of its own.
        first = np.zeros(pairs[taken].size, np.bool_)
        first[np.unique(pairs[taken], return_index=True)[1]] = True
        taken = taken[first.reshape(-1, 2).all(axis=1)]
        plan[pairs[taken]] = routes[taken]

    routes = np.vstack(pool)
    routes = routes[np.argsort(lengths(routes), kind="stable")]
    marks = np.r_[0, below(rng, 2**56, n)][routes].sum(axis=1)
    routes = routes[np.unique(marks, return_index=True)[1]]  # the shortest of each set of customers
    return routes[routes != _DEPOT] - 1, np.nonzero(routes)[0], 1 + lengths(routes)


def _places(count: int, rng: RandomState) -> Ints:
    """Draw coordinates, a share of them around a few towns. The depot's come first."""
    places, towns = below(rng, _SIDE, 2, count), below(rng, _SIDE, 2, _TOWNS)
    offsets = below(rng, _SIDE // 5, 2, 2, count)
    urban = towns[:, below(rng, _TOWNS, count)] + offsets[0] - offsets[1]
    return np.where(rng.rand(count) < rng.rand(), urban, places)


def _first_plan(distances: Ints, demands: Ints, capacity: int, width: int) -> Ints:
    """Start each route at the farthest customer left, and go on to the nearest that fits."""
    waiting, plan = demands > 0, []
    while waiting.any():
        route = [_DEPOT, int(np.where(waiting, distances[_DEPOT], -1).argmax())]
        waiting[route[-1]] = False
        while len(route) < width - 1:
            fitting = np.flatnonzero(waiting & (demands <= capacity - demands[route].sum()))
            if not len(fitting):
                break
            route.append(int(fitting[distances[route[-1], fitting].argmin()]))
            waiting[route[-1]] = False
        plan.append(route + [_DEPOT] * (width - len(route)))
    return np.array(plan)


def _exchanges(
    plan: Ints, nearest: Ints, demands: Ints, capacity: int, rng: RandomState
) -> tuple[Ints, Ints]:
    """Draw exchanges of stretches that fit. Return each one's two routes, and what they become."""
    route_of, place_of = np.zeros((2, len(demands)), np.int64)
    route_of[plan[plan != _DEPOT]], place_of[plan[plan != _DEPOT]] = np.nonzero(plan)
    count, width = _EXCHANGES_PER_CUSTOMER * len(demands), plan.shape[1]
    one = 1 + below(rng, len(demands) - 1, count)
    customers = np.c_[one, nearest[one, below(rng, _NEIGHBOURS, count)]]
    # The first route's stretch follows its customer, and the second's starts with its own.
    pairs, starts = route_of[customers], place_of[customers] + [1, 0]
    sizes = np.count_nonzero(plan, axis=1)[pairs]
    spans = np.minimum(1 + below(rng, width, count, 2) ** 2 // width - [1, 0], sizes + 1 - starts)
    loads = demands[plan].cumsum(axis=1)
    moved = loads[pairs, starts + spans - 1] - loads[pairs, starts - 1]
    fits = loads[pairs, -1] - moved + moved[:, ::-1] <= capacity
    fits &= sizes - spans + spans[:, ::-1] < width - 1
    kept = fits.all(axis=1) & (pairs[:, 0] != pairs[:, 1])

    pairs, starts, spans = pairs[kept, :, None], starts[kept, :, None], spans[kept, :, None]
    places = np.arange(width)
    after = places >= starts + spans[:, ::-1]
    own = np.minimum(places + after * (spans - spans[:, ::-1]), width - 1) + width * pairs
    foreign = places - starts + (starts + width * pairs)[:, ::-1]
    return pairs[..., 0], plan.ravel()[np.where((places >= starts) & ~after, foreign, own)]
