"""One of our learners as the selection scheme of the ALNS library, on travelling salesman tours.

Run `pip install alns` first. To fit `forecast` to this search, run in this folder:
    bdoa train --algorithm forecast --loop with_alns.search
"""

from dataclasses import dataclass
from functools import partial, update_wrapper

import numpy as np
from alns import ALNS
from alns.accept import RecordToRecordTravel
from alns.select import OperatorSelectionScheme
from alns.stop import MaxIterations

from bdoa.agents import UCB

CITIES, ITERATIONS = 100, 1000


class Learned(OperatorSelectionScheme):
    """Its actions are the pairs of a destroy and a repair operator that may go together."""

    def __init__(self, learner, first, num_destroy, num_repair, op_coupling=None, seed=None):
        super().__init__(num_destroy, num_repair, op_coupling)
        self.pairs = [tuple(pair) for pair in np.argwhere(self.op_coupling).tolist()]
        self.agent = learner(n_actions=len(self.pairs), seed=seed)
        self.agent.start(first.objective())

    def __call__(self, rng, best, curr):
        return self.pairs[self.agent.select()]

    def update(self, candidate, d_idx, r_idx, outcome):
        self.agent.report(self.pairs.index((d_idx, r_idx)), candidate.objective())


@dataclass
class Tour:
    distances: np.ndarray
    order: list
    removed: tuple = ()

    def objective(self):
        return float(self.distances[self.order, np.roll(self.order, 1)].sum())

    def without(self, cities):
        gone = set(cities.tolist())
        return Tour(self.distances, [city for city in self.order if city not in gone], cities)


def remove_any(count, tour, rng):
    return tour.without(rng.choice(CITIES, count, replace=False))


def remove_stretch(count, tour, rng):
    return tour.without(np.roll(tour.order, rng.integers(CITIES))[:count])


def remove_cluster(count, tour, rng):
    return tour.without(tour.distances[rng.integers(CITIES)].argsort()[:count])


def insert(noise, tour, rng):
    """Put each city, in random order, where its detour is least, give or take some noise."""
    distances, order = tour.distances, tour.order
    for city in rng.permutation(tour.removed).tolist():
        ring = np.array([order[-1], *order])
        legs = distances[city, ring]
        detours = legs[:-1] + legs[1:] - distances[ring[:-1], ring[1:]]
        order.insert((detours * (1 + noise * rng.random(len(order)))).argmin(), city)
    return Tour(distances, order)


def variants(operator, *values):
    return [update_wrapper(partial(operator, value), operator) for value in values]


DESTROYS = [e for f in (remove_any, remove_stretch, remove_cluster) for e in variants(f, 5, 20)]
REPAIRS = variants(insert, 0, 3)


def solve(make_scheme, seed):
    """Search the cities of this seed. `make_scheme` gets the first tour."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 1000, (CITIES, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    first, alns = insert(0, Tour(distances, [0], range(1, CITIES)), rng), ALNS(rng)
    for number, operator in enumerate(DESTROYS):
        alns.add_destroy_operator(operator, f"destroy {number}")
    for number, operator in enumerate(REPAIRS):
        alns.add_repair_operator(operator, f"repair {number}")
    accept = RecordToRecordTravel.autofit(first.objective(), 0.01, 0, ITERATIONS)
    return alns.iterate(first, make_scheme(first), accept, MaxIterations(ITERATIONS))


def search(learner, seed):
    counts = len(DESTROYS), len(REPAIRS)
    return solve(lambda first: Learned(learner, first, *counts, seed=seed), seed)


if __name__ == "__main__":
    result = search(UCB, seed=0)
    print(f"first tour: {result.statistics.objectives[0]:.0f}")
    print(f"best tour: {result.best_state.objective():.0f}")
