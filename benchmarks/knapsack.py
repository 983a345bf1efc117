"""The time of a step of `BDOAKnapsack-v0`, beside the same repairs in plain NumPy.

The tests check that the two give the same solutions.
"""

import statistics
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.optimize import linprog

from bdoa.arrays import Floats, Ints, Mask
from bdoa.problem import Knapsack, load
from benchmarks import Row

_INSTANCES = ("5.100-00", "10.250-00", "30.500-00", "gen-kp-strong-0")
_ROUNDS, _POPULATION, _STEPS, _PLAIN_STEPS = 7, 10, 60, 12
_KEPT = 0.5**0.5  # the chance that V3 keeps an item of the best solution


class PlainRepairs:
    """The repairs of `bdoa.search.knapsack`, on a knapsack whose items all fit alone."""

    def __init__(self, knapsack: Knapsack) -> None:
        self.profits, self.weights = knapsack.profits, knapsack.weights.T
        self.capacities = knapsack.capacities + knapsack.leeway / 2
        self.shares = self.weights / knapsack.capacities
        relaxed: Any = linprog(
            -self.profits, self.shares.T, np.ones(knapsack.n_rows), bounds=(0, 1)
        )
        duals = -relaxed.ineqlin.marginals
        self.duals = duals / duals.mean() if duals.any() else duals + 1
        self.prices = self.shares @ (self.duals + 0.001)

    def repair(self, operator: Any, held: Ints, draws: Floats) -> Mask:
        """`draws` has a number in [0, 1) for each item."""
        prices = self.shares.sum(axis=1) if operator.name == "ratio" else self.prices
        noisy = self.profits ** getattr(operator, "power", 1) * (
            1 + operator.noise * (2 * draws - 1)
        )
        order, taken = np.argsort(-noisy / prices, kind="stable"), np.zeros(len(draws), bool)
        taken[held] = True
        if (self._room(taken) < 0).any():
            given, taken = order[taken[order]], np.zeros(len(draws), bool)
            self._fill(taken, given)
        if operator.name == "slack":
            self._fill_by_slack(taken, order, noisy, operator.width)
        added = self._fill(taken, order)
        if operator.name == "exchange":
            self._exchange(taken, order, operator.width)
        elif operator.name == "pair":
            self._finish_by_pair(taken, order, added[-2:], operator.width)
        else:
            return taken
        self._fill(taken, order)
        return taken

    def _room(self, taken: Mask) -> Floats:
        return np.asarray(self.capacities - taken @ self.weights)

    def _fitting(self, items: Ints, room: Floats) -> Ints:
        return items[(self.weights[items] <= room).all(axis=1)]

    def _fill(self, taken: Mask, order: Ints) -> list[int]:
        room, items, added = self._room(taken), order[~taken[order]], []
        while len(items := self._fitting(items, room)):
            added.append(items[0])
            room, items = room - self.weights[items[0]], items[1:]
        taken[added] = True
        return added

    def _fill_by_slack(self, taken: Mask, order: Ints, noisy: Floats, width: int) -> None:
        room, items = self._room(taken), order[~taken[order]]
        while len(items := self._fitting(items, room)):
            prices = self.weights[items[:width]] @ (
                (self.duals + 0.3) / (room + self.capacities / 200)
            )
            item = items[(noisy[items[:width]] / prices).argmax()]
            taken[item], room, items = True, room - self.weights[item], items[items != item]

    def _exchange(self, taken: Mask, order: Ints, width: int) -> None:
        old, new = order[taken[order]][::-1][:width], order[~taken[order]][:width]
        fits = (self.weights[new] - self.weights[old, None] <= self._room(taken)).all(axis=2)
        gains = fits * (self.profits[new] - self.profits[old, None])
        if gains.size and gains.max() > 0:
            leaving, entering = np.unravel_index(gains.argmax(), gains.shape)
            taken[old[leaving]], taken[new[entering]] = False, True

    def _finish_by_pair(self, taken: Mask, order: Ints, latest: list[int], width: int) -> None:
        taken[latest] = False
        items = self._fitting(order[~taken[order]], room := self._room(taken))[:width]
        fits = (self.weights[items] + self.weights[items, None] <= room).all(axis=2)
        pairs = np.tril(fits * (self.profits[items] + self.profits[items, None]), -1)
        choices = np.column_stack([self.profits[items], pairs])  # alone, or with an earlier item
        if choices.size and choices.max() > self.profits[latest].sum():
            first, second = np.unravel_index(choices.argmax(), choices.shape)
            latest = [items[first], items[second - 1 if second else first]]
        taken[latest] = True


def run() -> Iterator[Row]:
    for knapsack in map(load, _INSTANCES):
        env = gym.make("BDOAKnapsack-v0", instance=knapsack, population=_POPULATION)
        # The two take turns, so that a passing load hits both.
        pairs = [(_our_step(env, seed), _plain_step(env, seed)) for seed in range(_ROUNDS)]
        ours, plain = map(statistics.median, zip(*pairs, strict=True))
        times = {"NumPy µs": plain * 1e6, "env µs": ours * 1e6, "speed-up": plain / ours}
        yield {"instance": knapsack.name, **times}


def _our_step(env: Any, seed: int) -> float:
    """Take the repairs in turn."""
    env.reset(seed=seed)
    started = perf_counter()
    for step in range(_STEPS):
        env.step(step % env.action_space.n)
    return (perf_counter() - started) / _STEPS


def _plain_step(env: Any, seed: int) -> float:
    """Binarize around the env's best solution, repair, and sum. It has no move or observation."""
    own, rng = env.unwrapped, np.random.default_rng(seed)
    plain, best, operators = PlainRepairs(own.instance), own.best_solution, own.settings.operators
    started = perf_counter()
    for step in range(_PLAIN_STEPS):
        for _ in range(_POPULATION):
            held, draws = best[rng.random(len(best)) < _KEPT], rng.random(len(plain.profits))
            plain.profits @ plain.repair(operators[step % len(operators)], held, draws)
    return (perf_counter() - started) / _PLAIN_STEPS
