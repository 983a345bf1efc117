"""The metaheuristics that the paper compares DOA with. Each replaces the move and nothing else.

In the formulas x is a position, b the global best, τ = t/T, and r, r1, r2 are uniform in [0, 1),
drawn per individual and coordinate. Only AOA clips: the transfer functions take any number.
"""

import math
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.checks import check_range
from bdoa.search.swarm.population import Swarm


@dataclass(frozen=True)
class _WithAmplitude:
    amplitude: float = 2.0

    def __post_init__(self) -> None:
        check_range("amplitude", self.amplitude, 0)


@dataclass(frozen=True)
class SCA(_WithAmplitude):
    """Sine Cosine Algorithm (Mirjalili 2016).

    x += `amplitude`·(1 − τ)·(sin or cos, evenly)(2π·r1)·|2·r2·b − x|.
    """

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        x, best = swarm.positions[:, columns], swarm.best[columns]
        r1, r2 = rng.random((2, *x.shape), dtype=np.float32)
        # Over a full turn sine and cosine have one distribution, so no coin is tossed.
        wave = self.amplitude * (1 - swarm.progress) * np.sin(2 * math.pi * r1)
        return np.asarray(x + wave * np.abs(2 * r2 * best - x), np.float64)


@dataclass(frozen=True)
class PSA(_WithAmplitude):
    """Pendulum Search Algorithm (Ab. Aziz and Ab. Aziz 2022).

    x += `amplitude`·e^(−τ)·cos(2πr)·(b − x).
    """

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        x = swarm.positions[:, columns].astype(np.float32)
        swing = np.cos(2 * math.pi * rng.random(x.shape, dtype=np.float32))
        swing *= self.amplitude * math.exp(-swarm.progress)
        return np.asarray(x + swing * (swarm.best[columns] - x), np.float64)


@dataclass(frozen=True)
class GWO(_WithAmplitude):
    """Grey Wolf Optimizer (Mirjalili, Mirjalili and Lewis 2014).

    x becomes the mean, over the three best individuals L, of L − a·(2·r1 − 1)·|2·r2·L − x|,
    with a = `amplitude`·(1 − τ).
    """

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        x = swarm.positions[:, columns].astype(np.float32)
        leaders = x[np.argsort(swarm.costs, kind="stable")[:3], None, :]
        r1, r2 = rng.random((2, 3, *x.shape), dtype=np.float32)
        steps = ((2 * r1 - 1) * np.abs(2 * leaders * r2 - x)).sum(axis=0)
        a = self.amplitude * (1 - swarm.progress)
        return np.asarray((leaders.sum(axis=0) - a * steps) / 3, np.float64)


@dataclass(frozen=True)
class AOA:
    """Arithmetic Optimization Algorithm (Abualigah et al. 2021).

    With MOA = 0.2 + 0.8τ and MOP = 1 − τ^(1/`alpha`): if r > MOA, x is evenly b·μ/MOP or b·μ·MOP,
    where μ is `mu`; otherwise it is evenly b ± μ·MOP. Then it is clipped to [0, 1].
    """

    alpha: float = 5.0
    mu: float = 0.499

    def __post_init__(self) -> None:
        check_range("alpha", self.alpha, 1e-6)
        check_range("mu", self.mu, 0, 1)

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        best, mu = swarm.best[columns].astype(np.float64), self.mu
        moa, mop = 0.2 + 0.8 * swarm.progress, 1 - swarm.progress ** (1 / self.alpha)
        outcomes = np.clip(
            [best - mop * mu, best + mop * mu, best * mu / (mop + 1e-12), best * mu * mop], 0, 1
        )
        r, coin = rng.random((2, len(swarm.costs), len(columns)), dtype=np.float32)
        return np.take_along_axis(outcomes, 2 * (r > moa) + (coin > 0.5), axis=0)


@dataclass(frozen=True)
class BGO:
    """Binary Growth Optimizer (after Zhang et al. 2023): odd steps learn, even steps reflect.

    A phase evaluates every individual once, so each takes a step of its own. After a phase an
    individual keeps a point that is no better with probability `retention` only.

    Learning: with p from ranks 2..5, w from the worst five and L1 ≠ L2 random, the gaps are b − p,
    b − w, p − w and L1 − L2, and x += (f/max f)·Σ gap·‖gap‖/Σ‖gap‖.
    Reflection: with probability `reflection` a coordinate moves by r towards that of one of the
    best five, and is then redrawn with probability 0.01 + 0.09(1 − τ).
    """

    retention: float = 0.001
    reflection: float = 0.3

    def __post_init__(self) -> None:
        check_range("retention", self.retention, 0, 1)
        check_range("reflection", self.reflection, 0, 1)

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        kept, costs = self._survivors(swarm, rng)
        ranked = np.argsort(costs, kind="stable")
        if swarm.iteration % 2:
            return self._learn(swarm.best, kept, costs, ranked, columns, rng)
        return self._reflect(kept[:, columns], ranked, swarm.progress, rng)

    def _survivors(self, swarm: Swarm, rng: np.random.Generator) -> tuple[Bits, Floats]:
        """Return BGO's own population: the swarm's takes every new point, and this one does not."""
        if "bgo" not in swarm.notes:
            swarm.notes["bgo"] = (swarm.positions.copy(), swarm.costs.copy())
        kept, costs = swarm.notes["bgo"]
        accepted = (swarm.costs < costs) | (rng.random(len(costs)) < self.retention)
        kept[accepted], costs[accepted] = swarm.positions[accepted], swarm.costs[accepted]
        return kept, costs

    @staticmethod
    def _learn(
        best: Bits, kept: Bits, costs: Floats, ranked: Ints, columns: Ints, rng: np.random.Generator
    ) -> Floats:
        size = len(costs)
        leader = np.full(size, size)  # the global best is appended as one more row
        better, worse = ranked[rng.integers(1, 5, size)], ranked[rng.integers(-5, 0, size)]
        first = rng.integers(size, size=size)
        second = (first + rng.integers(1, size, size)) % size
        heads = np.array([leader, leader, better, first])
        tails = np.array([better, worse, worse, second])

        # Norms span all coordinates, not just those asked for. Packed bits keep that cheap.
        points = np.vstack([kept, best])
        packed = np.packbits(points, axis=1)
        norms = np.sqrt(np.bitwise_count(packed[heads] ^ packed[tails]).sum(axis=2))
        weights = norms / np.maximum(norms.sum(axis=0), 1)  # a sum above 0 is at least 1
        worst, least = costs.max(), costs.min()
        if least >= 0:
            weights *= costs / (worst or 1)
        else:  # where f/max f would no longer lie in [0, 1] and grow with the cost
            weights *= 1 - (worst - costs) / (max(worst, 0) - least)
        x = points[:, columns].astype(np.int8)
        return np.asarray(x[:size] + np.einsum("gi,gij->ij", weights, x[heads] - x[tails]))

    def _reflect(self, x: Bits, ranked: Ints, progress: float, rng: np.random.Generator) -> Floats:
        moved = x.astype(np.float64)
        members, places = np.nonzero(rng.random(x.shape, dtype=np.float32) < self.reflection)
        own = moved[members, places]
        targets = x[ranked[rng.integers(5, size=len(own))], places]
        r, chance = rng.random((2, len(own)))
        redrawn = chance < 0.01 + 0.09 * (1 - progress)
        moved[members, places] = np.where(redrawn, r, own + r * (targets - own))
        return moved
