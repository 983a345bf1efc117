"""The Dream Optimization Algorithm's move (Lang and Gao 2025)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.checks import check_range
from bdoa.search.kernels.jit import from_python, inline
from bdoa.search.kernels.stream import Stream, below, new_stream, uniform
from bdoa.search.swarm.population import Swarm

GROUPS = 5
_REDRAW_UP_TO = 15  # with so few columns, DOA redraws a coordinate that leaves its bounds


@dataclass(frozen=True)
class DOA:
    """Five groups explore around their own bests for the share `alpha` of the budget. Then all
    exploit the global best.

    An individual forgets k random coordinates. While exploring, it supplements them with
    probability `u` and otherwise shares the dreams of random individuals.
    """

    alpha: float = 0.9
    u: float = 0.9

    def __post_init__(self) -> None:
        check_range("alpha", self.alpha, 0, 1)
        check_range("u", self.u, 0, 1)

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        moved = np.empty((len(swarm.costs), len(columns)))
        phase = _phase(swarm.progress, self.alpha, float(self.u))
        memory = (swarm.memory, swarm.memory_costs, swarm.memory_iterations)
        _dream(swarm.positions, memory, swarm.best, phase, columns, moved, new_stream(rng))
        return moved


class _Phase(NamedTuple):
    exploring: bool
    amplitude: float
    supplement_chance: float


def _phase(progress: float, alpha: float, u: float) -> _Phase:
    exploring = progress <= alpha
    angle = math.pi * (progress + (1 - alpha if exploring else 0))
    return _Phase(exploring, (math.cos(angle) + 1) / 2, u if exploring else 1.0)


phase_at = inline(_phase)


@inline
def dream(
    positions: Bits,
    memory: tuple[Bits, Floats, Ints],
    best: Bits,
    phase: _Phase,
    columns: Ints,
    moved: Floats,
    stream: Stream,
) -> None:
    size, n = positions.shape
    memory_positions, memory_costs, memory_iterations = memory
    for q in range(1, GROUPS + 1):
        first, end = (q - 1) * size // GROUPS, q * size // GROUPS
        leader = first
        for member in range(first, end):
            record = (memory_costs[member], memory_iterations[member])
            if record < (memory_costs[leader], memory_iterations[leader]):
                leader = member
        origin = memory_positions[leader] if phase.exploring else best
        k = _between(stream, -(-n // (8 * q)), -(-n // (3 * q)))
        for member in range(first, end):
            if not phase.exploring:
                k = min(n, _between(stream, 2, max(2, -(-n // 3))))
            supplements = uniform(stream) < phase.supplement_chance
            to_forget = k
            for place in range(len(columns)):
                column = np.uintp(columns[place])
                value = float(origin[column])
                # Selection sampling: the same law as k distinct coordinates among all n.
                if uniform(stream) * (n - place) < to_forget:
                    to_forget -= 1
                    if not supplements:
                        value = positions[below(stream, size), column]
                    elif (value := value + uniform(stream) * phase.amplitude) > 1:
                        other = below(stream, size - 1)
                        other += other >= member
                        value = uniform(stream) if n <= _REDRAW_UP_TO else positions[other, column]
                moved[member, place] = value


_dream = from_python(dream)


@inline
def _between(stream: Stream, low: int, high: int) -> int:
    return low + below(stream, high - low + 1)
