"""What our loop adds to a user's own functions for each candidate, beside mealpy's loops."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.arrays import Ints
from benchmarks import Row

_BITS, _STEPS, _ROUNDS = 200, 100, 7
_POPULATIONS = (10, 40)


class Quadratic:
    """Maximise x·Qx. It adds up the time that its own functions take, and its evaluations."""

    n_columns, maximize = _BITS, True

    def __init__(self) -> None:
        self.matrix = np.random.default_rng(0).normal(size=(_BITS, _BITS))
        self.seconds, self.evaluations = 0.0, 0

    def verify(self, columns: Ints) -> float:
        started, bits = perf_counter(), np.zeros(_BITS)
        bits[columns] = 1
        value = float(bits @ self.matrix @ bits)
        self.seconds += perf_counter() - started
        self.evaluations += 1
        return value

    def repair(self, _: object, columns: Ints, rng: np.random.Generator) -> Ints:
        started = perf_counter()
        filled = np.union1d(columns, rng.integers(_BITS, size=30))
        self.seconds += perf_counter() - started
        return filled


def run() -> Iterator[Row]:
    loops: dict[str, Callable[[Quadratic, int, int], object]] = {
        "ours, ELIT": partial(_ours, "ELIT"),
        "ours, STD": partial(_ours, "STD"),
        "mealpy, GA": partial(_mealpy, "GA", "BaseGA"),
        "mealpy, GWO": partial(_mealpy, "GWO", "OriginalGWO"),
        "mealpy, PSO": partial(_mealpy, "PSO", "OriginalPSO"),
    }
    # The loops take turns, so that a passing load hits all.
    times = [
        {(name, n): _added(loop, n, seed) for name, loop in loops.items() for n in _POPULATIONS}
        for seed in range(_ROUNDS)
    ]
    for name in loops:
        medians = {n: statistics.median(each[name, n] for each in times) for n in _POPULATIONS}
        yield {"loop": name} | {f"µs at N = {n}": 1e6 * each for n, each in medians.items()}


def _added(loop: Callable[[Quadratic, int, int], object], population: int, seed: int) -> float:
    """Time a whole run with its set-up, less the user's own functions."""
    problem, started = Quadratic(), perf_counter()
    loop(problem, population, seed)
    return (perf_counter() - started - problem.seconds) / problem.evaluations


def _ours(rule: str, problem: Quadratic, population: int, seed: int) -> None:
    settings: dict[str, Any] = {"population": population, "iterations": _STEPS, "rule": rule}
    env = gym.make("bdoa:BDOA-v0", instance=problem, operators=[problem], **settings)
    env.reset(seed=seed)
    for _ in range(_STEPS):
        env.step(0)


def _mealpy(module: str, name: str, problem: Quadratic, population: int, seed: int) -> None:
    try:
        import mealpy
    except ImportError:  # it pins an old NumPy, which it does not need
        raise ImportError("this needs mealpy: pip install --no-deps mealpy opfunu") from None
    task = {
        "bounds": mealpy.BinaryVar(n_vars=_BITS),
        "minmax": "max",
        "obj_func": lambda position: problem.verify(np.flatnonzero(position >= 1)),
        "log_to": None,
    }
    getattr(getattr(mealpy, module), name)(epoch=_STEPS, pop_size=population).solve(task, seed=seed)
