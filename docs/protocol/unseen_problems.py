"""Two problems and two loops that the training of `forecast` never meets.

An operator changes a vector of bits in place. The loops work out each cost anew, from the bits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

Bits = Any


class Facilities:
    """Open sites so that their fixed costs and the customers' ways to the nearest are least."""

    def __init__(self, rng: Generator) -> None:
        self.size = int(rng.integers(60, 150))
        sites, customers = rng.random((self.size, 2)), rng.random((150, 2))
        self.ways = np.rint(1000 * np.linalg.norm(sites[:, None] - customers, axis=2))
        self.fixed = np.rint(rng.uniform(150, 1200) * rng.uniform(0.8, 1.2, self.size))
        steps = (0, 1), (1, 0), (1, 1), (3, 3)
        self.operators: list[Callable[[Bits, Generator], None]] = [
            *(partial(self._exchange, *counts) for counts in steps),
            self._move_a_site,
            *(partial(self._rebuild, count) for count in (1, 4)),
        ]

    def cost(self, bits: Bits) -> float:
        return float(self.fixed @ bits + self.ways[bits].min(axis=0, initial=2000).sum())

    def _exchange(self, closed: int, opened: int, bits: Bits, rng: Generator) -> None:
        chosen = _some(bits, closed, rng), _some(~bits, opened, rng)
        bits[np.concatenate(chosen)] ^= True

    def _move_a_site(self, bits: Bits, rng: Generator) -> None:
        for site in _some(bits, 1, rng):
            alike = np.abs(self.ways - self.ways[site]).sum(axis=1).argsort()
            bits[site], bits[alike[rng.integers(1, 7)]] = False, True

    def _rebuild(self, count: int, bits: Bits, rng: Generator) -> None:
        """Close some sites, and open as many of a random half, each while it saves the most."""
        bits[_some(bits, count, rng)] = False
        nearest = self.ways[bits].min(axis=0, initial=2000)
        offered = _some(~bits, self.size // 2, rng)
        for _ in range(count):
            savings = (nearest - self.ways[offered]).clip(0).sum(axis=1) - self.fixed[offered]
            if savings.max(initial=0) > 0:
                bits[site := offered[savings.argmax()]] = True
                nearest = np.minimum(nearest, self.ways[site])


class Clauses:
    """Weighted MAX-3-SAT. The cost is minus the weight of the clauses that hold."""

    def __init__(self, rng: Generator) -> None:
        self.size = int(rng.integers(80, 200))
        count = round(self.size * rng.uniform(4, 7))
        self.variables = rng.random((count, self.size)).argsort(axis=1)[:, :3].T.copy()
        self.signs = rng.random(self.variables.shape) < 0.5
        self.weights = rng.integers(1, 1 + rng.choice([1, 10, 100]), count)
        self.operators: list[Callable[[Bits, Generator], None]] = [
            *(partial(self._kick, *counts) for counts in ((1, 0), (5, 0), (0, 1), (2, 2), (8, 3))),
            *(partial(self._mend, count) for count in (1, 3)),
        ]

    def cost(self, bits: Bits) -> float:
        return -float(self.weights @ (bits[self.variables] == self.signs).any(axis=0))

    def _kick(self, count: int, greedy: int, bits: Bits, rng: Generator) -> None:
        """Flip some variables at random, and then so many others that gain the most."""
        bits[kicked := rng.choice(self.size, count, replace=False)] ^= True
        for _ in range(greedy):
            true = bits[self.variables] == self.signs
            held = true.sum(axis=0)
            changes = self.weights * np.where(held == 0, 1, -1 * (true & (held == 1)))
            gains = np.bincount(self.variables.ravel(), changes.ravel(), self.size)
            gains[kicked] = -np.inf
            bits[(gains + rng.random(self.size)).argmax()] ^= True

    def _mend(self, count: int, bits: Bits, rng: Generator) -> None:
        broken = _some((bits[self.variables] != self.signs).all(axis=0), count, rng)
        bits[self.variables[rng.integers(3, size=len(broken)), broken]] ^= True


def _some(mask: Bits, count: int, rng: Generator) -> Any:
    return rng.permutation(np.flatnonzero(mask))[:count]


@dataclass(frozen=True)
class Annealing:
    """Makes one candidate a step. Like `Genetic`, it returns the best cost after each step."""

    problem: Callable[[Generator], Any]
    steps: int = 1000

    def __call__(self, learner: Callable[..., Any], seed: int) -> list[float]:
        problem = self.problem(rng := np.random.default_rng(seed))
        bits = rng.random(problem.size) < 0.5
        bests = [cost := problem.cost(bits)]
        agent, heat = learner(n_actions=len(problem.operators), seed=seed), 5e-4 * abs(cost)
        agent.start(cost)
        for step in range(self.steps):
            problem.operators[action := agent.select()](candidate := bits.copy(), rng)
            agent.report(action, offered := problem.cost(candidate))
            if offered - cost <= heat * 0.01 ** (step / self.steps) * rng.exponential():
                bits, cost = candidate, offered
            bests.append(min(bests[-1], offered))
        return bests


@dataclass(frozen=True)
class Genetic:
    """Each generation crosses random pairs, mutates the children, and keeps the best of all."""

    problem: Callable[[Generator], Any]
    steps: int = 80
    size: int = 16

    def __call__(self, learner: Callable[..., Any], seed: int) -> list[float]:
        problem = self.problem(rng := np.random.default_rng(seed))
        population = rng.random((self.size, problem.size)) < 0.5
        costs = np.array([*map(problem.cost, population)])
        agent, bests = learner(n_actions=len(problem.operators), seed=seed), [costs.min()]
        agent.start(costs)
        for _ in range(self.steps):
            action, mates = agent.select(), rng.permutation(population)
            children = np.where(rng.random(population.shape) < 0.5, population, mates)
            for child in children:
                problem.operators[action](child, rng)
            agent.report(action, offered := [*map(problem.cost, children)])
            kept = (pooled := np.append(offered, costs)).argsort(kind="stable")[: self.size]
            population, costs = np.vstack([children, population])[kept], pooled[kept]
            bests.append(costs[0])
        return bests
