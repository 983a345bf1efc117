"""Time per candidate of the whole `env.step`, beside plain NumPy and SciPy."""

import statistics
from collections.abc import Iterator
from time import perf_counter

import gymnasium as gym
import numpy as np

from bdoa.envs.warmup import warm_up
from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import public_or_generated
from bdoa.ids import RECORDS
from bdoa.problem import Instance, load

_CASES = {"scp41": "gen-4-0", "scpd1": "gen-d-0", "scpnrg1": "gen-nrg-0"}
_ROUNDS = 5
_BASELINE_SECONDS = 0.4


def run() -> Iterator[Row]:
    for name, stand_in in _CASES.items():
        instance = load(public_or_generated(name, stand_in))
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
    """Time a whole episode at the defaults, under uniform actions."""
    paper = RECORDS["BDOA-v0"]
    env = gym.make("BDOA-v0", instance=instance)
    actions = np.random.default_rng(seed).integers(len(paper.operators), size=paper.iterations)
    env.reset(seed=seed)
    started = perf_counter()
    for action in np.ravel(actions):
        env.step(action)
    return (perf_counter() - started) / (np.size(actions) * paper.population)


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
