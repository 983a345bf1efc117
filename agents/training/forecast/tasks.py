"""The searches that a general forecast learns from: random repairs, horizons and moves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.envs.records import OURS
from bdoa.problem.instance import Instance
from bdoa.search import DOA, Displacing, Fractional, HardRows, Hybrid, Penalized, Regret, Stochastic
from bdoa.search.repairs.repairer import KernelOperator, prune
from bdoa.search.swarm.binarization import TRANSFERS
from bdoa.search.swarm.population import Swarm

# How often each family is drawn. The last eight are random matrices, in sizes of the OR-Library.
_FAMILIES = {"mixed-small": 60, "mixed": 10, "broad-small": 6, "broad": 2, "mixed-large": 1}
_FAMILIES |= dict.fromkeys((*"456abcd", "nre"), 3)
_ITERATIONS = (24, 800)
_POPULATIONS = (5, *[10] * 7, 20, 40)
_MOST_REPAIRS = 12
# The share of tasks with just our eight, and with the paper's four. Others draw their repairs.
_ALL, _FOUR = 0.3, 0.05
# The share of tasks with a `Stirred` repair. Then that with `Drift`, with another transfer, and
# with another rule, each of the tasks that are left.
_STIRRED, _DRIFT, _TRANSFER, _RULE = 0.05, 0.2, 0.15, 0.03


@dataclass(frozen=True)
class Stirred:
    """Drops a share of the columns and adds a few at random, before `inner` repairs them.

    It keeps the best of so many `tries`. This stands for repairs that work unlike any of ours.
    """

    inner: KernelOperator
    dropped: float
    added: int
    tries: int

    def repair(self, instance: Instance, columns: Ints, rng: np.random.Generator) -> Ints:
        covers = []
        for _ in range(self.tries):
            kept = columns[rng.random(len(columns)) >= self.dropped]
            start = np.union1d(kept, rng.integers(instance.n_columns, size=self.added))
            covers.append(self.inner.repair(instance, start, rng))
        if self.tries == 1:
            return covers[0]
        return min(covers, key=lambda cover: instance.costs[prune(instance, cover)].sum())


@dataclass(frozen=True)
class Drift:
    """Pulls each individual towards the best, with noise. This stands for other metaheuristics."""

    pull: float
    scale: float
    noise: float
    cooling: float

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        own = swarm.positions[:, columns]
        centre = self.scale * (self.pull * swarm.best[columns] + (1 - self.pull) * own)
        width = self.noise * (1 - self.cooling * swarm.progress)
        return np.asarray(centre + width * rng.uniform(-1, 1, own.shape))


def draw_task(rng: np.random.Generator) -> dict[str, Any]:
    """Return arguments of `BDOAEnv`."""
    uniform = rng.uniform
    task: dict[str, Any] = {
        "instance": f"gen-{rng.choice(np.repeat([*_FAMILIES], [*_FAMILIES.values()]))}",
        "operators": _repairs(rng),
        "population": rng.choice(_POPULATIONS),
        "iterations": round(math.exp(uniform(*np.log(_ITERATIONS)))),
    }
    if uniform() < _DRIFT:
        task["metaheuristic"] = Drift(uniform(), uniform(0.5, 1.3), uniform(0.2, 1.5), uniform())
    elif uniform() < _TRANSFER:
        task["metaheuristic"] = DOA(alpha=uniform(), u=uniform())
        task["transfer"] = str(rng.choice(TRANSFERS[:8]))
    elif uniform() < _RULE:
        task |= ({"rule": "STD"}, {"prune": False})[rng.integers(2)]
    return task


def _repairs(rng: np.random.Generator) -> list[Any]:
    if (kind := rng.random()) < _ALL + _FOUR:
        return list(OURS if kind < _ALL else OURS[:4])
    share, plain_only = rng.random(), rng.random() < 0.2
    repairs: list[Any] = [each for each in OURS[: 4 if plain_only else 8] if rng.random() < share]
    others = rng.integers(max(0, 2 - len(repairs)), min(7, _MOST_REPAIRS - len(repairs)))
    repairs += [_variation(rng, plain_only) for _ in range(others)]
    if rng.random() < _STIRRED / (1 - _ALL - _FOUR):
        stirring = rng.uniform(0, 0.7) ** 2, int(rng.choice([0, 0, 1, 3])), rng.choice([1, 1, 3])
        repairs.append(Stirred(_variation(rng, plain_only), *stirring))
    return repairs


def _variation(rng: np.random.Generator, plain_only: bool) -> KernelOperator:
    """Return one of our repairs with other constants, from nearly fixed picks to very poor ones."""
    noise, lean, third = rng.random() ** 2, 4 * rng.random() ** 3, rng.random()
    kinds = (
        Penalized(penalty=3 * third**2),
        Stochastic(choices=round(2 * 15 ** (third**2))),
        Hybrid(penalty=third, noise=4 * noise),
        Fractional(noise, lean),
        HardRows(noise, lean, rate=third**3),
        Regret(noise, lean),
        Displacing(noise, lean, rebate=math.sqrt(third)),
    )
    return kinds[rng.integers(3 if plain_only else len(kinds))]
