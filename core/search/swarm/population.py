"""The population, and the Protocol of what moves it."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.search.kernels.jit import kernel, typed_once


class Covers(NamedTuple):
    """Lists of columns: number i is `columns[i, :sizes[i]]`, at the cost `costs[i]`."""

    columns: Ints
    sizes: Ints
    costs: Floats

    @classmethod
    def empty(cls, count: int, capacity: int) -> "Covers":
        return cls(
            np.zeros((count, capacity), np.uint32), np.zeros(count, np.int64), np.zeros(count)
        )

    @classmethod
    def of(cls, lists: list[Ints]) -> "Covers":
        covers = cls.empty(len(lists), max(map(len, lists)))
        for number, columns in enumerate(lists):
            covers.columns[number, : len(columns)] = columns
            covers.sizes[number] = len(columns)
        return covers

    def member(self, number: int) -> Ints:
        return self.columns[number, : self.sizes[number]].astype(np.int64)


class Swarm:
    """What a metaheuristic sees. It may write to `notes` only.

    It has `size` individuals on `n_columns` columns, and room for covers of `capacity` columns.

    Attributes:
        positions: 0/1, individuals by columns: each individual's latest cover.
        costs: the cost of each position.
        memory, memory_costs, memory_iterations: each individual's best cover so far, its cost and
            when it was found.
        best, best_columns, best_cost: the global best as a 0/1 vector and as indices, and its cost.
        iteration: t, counted from 1 in the first move.
        progress: t/T, or the share spent of a budget of work or time.
        notes: a place for a metaheuristic's own state. Each episode starts with an empty one.
    """

    def __init__(self, size: int, n_columns: int, capacity: int) -> None:
        self.covers = Covers.empty(size, capacity)
        self.costs = self.covers.costs
        self.costs[:] = np.inf
        self.positions: Bits = np.zeros((size, n_columns), np.uint8)
        self.memory: Bits = np.zeros((size, n_columns), np.uint8)
        self.memory_costs = np.full(size, np.inf)
        self.memory_iterations = np.zeros(size, np.int64)
        self.best: Bits = np.zeros(n_columns, np.uint8)
        self.best_columns: Ints = np.zeros(0, np.int64)
        self.best_cost = math.inf
        self.iteration = 0
        self.progress = 0.0
        self.notes: dict[str, Any] = {}
        self._holders = np.zeros(n_columns, np.int32)
        self._census = _Census(0, 0, 0, 0.0, 0.0)

    @property
    def diversity(self) -> float:
        """The mean absolute deviation of the positions from their mean."""
        return 2 * self._census.disagreements / (self.positions.size * len(self.costs))

    @property
    def disagreement(self) -> float:
        """The chance that a column of one individual is missing from another."""
        return self._census.disagreements / (self._census.columns * len(self.costs))

    @property
    def mean_cost(self) -> float:
        return self._census.mean_cost

    @property
    def cost_deviation(self) -> float:
        """The mean absolute deviation of the costs."""
        return self._census.cost_deviation

    def replace(self, first: int, covers: Covers) -> int:
        """Put `covers` in the place of the individuals from `first` on; count the improved."""
        memory = (self.memory, self.memory_costs, self.memory_iterations)
        improved, census = _replace(
            self.covers, self.positions, self._holders, memory, covers, first, self.iteration
        )
        self._census = _Census(*census)
        leader = self._census.leader
        if self.costs[leader] < self.best_cost:
            self.best = self.positions[leader].copy()
            self.best_columns = self.covers.member(leader)
            self.best_cost = float(self.costs[leader])
        return improved


class Metaheuristic(Protocol):
    """Moves the population in continuous space, with bounds [0, 1]."""

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        """Return the new positions of `swarm` at `columns` only, as individuals by `len(columns)`.

        Draw from `rng` only, so that seeds replay.
        """
        ...


class _Census(NamedTuple):
    leader: int
    columns: int
    disagreements: int
    mean_cost: float
    cost_deviation: float


@typed_once
@kernel
def _replace(
    covers: Covers,
    positions: Bits,
    holders: Ints,
    memory: tuple[Bits, Floats, Ints],
    offspring: Covers,
    first: int,
    iteration: int,
) -> tuple[int, tuple[int, int, int, float, float]]:
    memory_positions, memory_costs, memory_iterations = memory
    improved = 0
    for number in range(len(offspring.sizes)):
        member = first + number
        position, columns = positions[member], covers.columns[member]
        for place in range(covers.sizes[member]):
            position[columns[place]] = 0
            holders[columns[place]] -= 1
        for place in range(offspring.sizes[number]):
            column = columns[place] = offspring.columns[number, place]
            position[column] = 1
            holders[column] += 1
        improved += offspring.costs[number] < covers.costs[member]
        covers.sizes[member] = offspring.sizes[number]
        covers.costs[member] = offspring.costs[number]
        if covers.costs[member] < memory_costs[member]:
            memory_costs[member] = covers.costs[member]
            memory_iterations[member] = iteration
            for column in range(len(position)):
                memory_positions[member, column] = position[column]

    size = len(covers.sizes)
    leader, total_columns, agreements, mean, deviation = 0, 0, 0, 0.0, 0.0
    for member in range(size):
        if covers.costs[member] < covers.costs[leader]:
            leader = member
        total_columns += covers.sizes[member]
        mean += covers.costs[member] / size
        for place in range(covers.sizes[member]):
            agreements += holders[covers.columns[member, place]]
    for member in range(size):
        deviation += abs(covers.costs[member] - mean) / size
    return improved, (leader, total_columns, size * total_columns - agreements, mean, deviation)
