"""Time per candidate of the whole `env.step`, beside plain NumPy and SciPy."""

import statistics
from collections.abc import Iterator
from time import perf_counter

import gymnasium as gym
import numpy as np

from bdoa.envs.warmup import warm_up
from bdoa.problem import Instance, load
from benchmarks import Row

_INSTANCES = ("scp41", "scpd1", "scpnrg1")
_POPULATION, _ITERATIONS = 40, 600  # the paper's
_ROUNDS = 5
_BASELINE_SECONDS = 0.4


def run() -> Iterator[Row]:
    for instance in map(load, _INSTANCES):
        warm_up(gym.make("BDOA-v0"), instance)
        # The two take turns, so that a passing load hits both.
        pairs = [(_baseline(instance, seed), _episode(instance, seed)) for seed in range(_ROUNDS)]
        baseline, ours = map(statistics.median, zip(*pairs, strict=True))
        yield {
            "instance": instance.name,
            "NumPy µs": baseline * 1e6,
            "env µs": ours * 1e6,
            "speed-up": baseline / ours,
        }


def _episode(instance: Instance, seed: int) -> float:
    """Time a whole episode under uniform actions."""
    env = gym.make("BDOA-v0", instance=instance, population=_POPULATION, iterations=_ITERATIONS)
    n_actions = len(env.get_wrapper_attr("operator_names"))
    actions = np.random.default_rng(seed).integers(n_actions, size=_ITERATIONS)
    env.reset(seed=seed)
    started = perf_counter()
    for action in actions:
        env.step(action)
    return (perf_counter() - started) / (_ITERATIONS * _POPULATION)


def _baseline(instance: Instance, seed: int) -> float:
    """Time a candidate as research code makes it: V3-ELIT on a dense vector around a greedy cover,
    greedy repair with two sparse products a pick, and the cost. It has no move and no pruning."""
    rng = np.random.default_rng(seed)
    by_row = instance.matrix.tocsr().astype(np.float64)
    by_column = by_row.T.tocsr()

    def complete(vector: np.typing.NDArray[np.float64]) -> float:
        while True:
            open_rows = np.asarray(by_row @ vector) == 0
            if not open_rows.any():
                return float(instance.costs @ vector)
            gains = by_column @ open_rows.astype(np.float64)
            vector[(gains / instance.costs).argmax()] = 1

    elite = np.zeros(instance.n_columns)
    complete(elite)
    candidates, started = 0, perf_counter()
    while perf_counter() - started < _BASELINE_SECONDS:
        chance = np.abs(elite) / np.sqrt(1 + elite**2)
        complete(elite * (rng.random(instance.n_columns) < chance))
        candidates += 1
    return (perf_counter() - started) / candidates
