"""The population, and the Protocol of what moves it."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.search.kernels.jit import brief_kernel, inline, typed_once
from bdoa.search.kernels.records import Field, Records, record_type

_STATUS = record_type(
    iteration=np.int64,
    progress=float,
    best_cost=float,
    best_size=np.int64,
    best_number=np.int64,  # counts the changes of the best
    takes_equal=np.int64,
    level_share=float,  # of the individuals, at the best cost
    mean_cost=float,
    cost_deviation=float,
    diversity=float,
    disagreement=float,
)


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


class Arrays(NamedTuple):
    """A swarm as kernels see it. `holders` counts the individuals that have each column."""

    covers: Covers
    positions: Bits
    holders: Ints
    memory: tuple[Bits, Floats, Ints]
    best: Bits
    best_columns: Ints
    status: Records


class Swarm:
    """What a metaheuristic sees. It may write to `notes` only.

    It has `size` individuals on `n_columns` columns, and room for covers of `capacity` columns.
    If it `takes_equal`, a solution of equal cost replaces the best, and an individual's memory.

    Attributes:
        positions: 0/1, individuals by columns: each individual's latest cover.
        costs: the cost of each position.
        memory, memory_costs, memory_iterations: each individual's best cover so far, its cost and
            when it was found.
        best, best_columns, best_cost: the global best as a 0/1 vector and as indices, and its cost.
        iteration: t, counted from 1 in the first move.
        progress: t/T, or the share spent of a budget of work or time.
        mean_cost, cost_deviation: the mean of `costs`, and their mean absolute deviation.
        diversity: the mean absolute deviation of the positions from their mean.
        disagreement: the chance that a column of one individual is missing from another.
        notes: a place for a metaheuristic's own state. Each episode starts with an empty one.
    """

    iteration = Field[int]()
    progress, best_cost = Field[float](), Field[float]()
    mean_cost, cost_deviation = Field[float](), Field[float]()
    diversity, disagreement = Field[float](), Field[float]()

    def __init__(self, size: int, n_columns: int, capacity: int, takes_equal: bool = False) -> None:
        self.covers = Covers.empty(size, capacity)
        self.costs = self.covers.costs
        self.costs[:] = np.inf
        self.positions: Bits = np.zeros((size, n_columns), np.uint8)
        self.memory: Bits = np.zeros((size, n_columns), np.uint8)
        self.memory_costs = np.full(size, np.inf)
        self.memory_iterations = np.zeros(size, np.int64)
        self.best: Bits = np.zeros(n_columns, np.uint8)
        self.best_columns: Ints = np.zeros(0, np.int64)
        self.notes: dict[str, Any] = {}
        self.status = np.zeros(1, _STATUS)
        self.best_cost, self.status["takes_equal"], self._copied_number = np.inf, takes_equal, 0
        self.arrays = Arrays(
            self.covers,
            self.positions,
            np.zeros(n_columns, np.int32),
            (self.memory, self.memory_costs, self.memory_iterations),
            np.zeros(n_columns, np.uint8),
            np.zeros(capacity, np.int64),
            self.status,
        )

    def __copy__(self) -> "Swarm":
        """The copy keeps the numbers as they are now."""
        twin, status = object.__new__(type(self)), self.status.copy()
        vars(twin).update(vars(self), status=status, arrays=self.arrays._replace(status=status))
        return twin

    def replace(self, first: int, covers: Covers) -> int:
        """Put `covers` in the place of the individuals from `first` on; count the improved."""
        improved = _replace(self.arrays, covers, first)
        self.copy_best()
        return improved

    def copy_best(self) -> None:
        """Renew `best` and `best_columns` after a kernel. A metaheuristic may keep the old ones."""
        if (number := self.status["best_number"].item()) != self._copied_number:
            self.best = self.arrays.best.copy()
            self.best_columns = self.arrays.best_columns[: self.status["best_size"].item()].copy()
            self._copied_number = number


class Metaheuristic(Protocol):
    """Moves the population in continuous space, with bounds [0, 1]."""

    def move(self, swarm: Swarm, columns: Ints, rng: np.random.Generator) -> Floats:
        """Return the new positions of `swarm` at `columns` only, as individuals by `len(columns)`.

        Draw from `rng` only, so that seeds replay.
        """
        ...


@brief_kernel
def replace_members(swarm: Arrays, offspring: Covers, first: int) -> int:
    covers, positions, holders = swarm.covers, swarm.positions, swarm.holders
    status = swarm.status[0]
    memory_positions, memory_costs, memory_iterations = swarm.memory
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
        is_equal = status.takes_equal and covers.costs[member] == memory_costs[member]
        if is_equal or covers.costs[member] < memory_costs[member]:
            memory_costs[member] = covers.costs[member]
            memory_iterations[member] = status.iteration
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
    disagreements = size * total_columns - agreements
    status.mean_cost, status.cost_deviation = mean, deviation
    status.diversity = 2 * disagreements / (positions.size * size)
    status.disagreement = disagreements / (max(total_columns, 1) * size)
    is_better = covers.costs[leader] < status.best_cost
    status.best_cost, level = min(status.best_cost, covers.costs[leader]), 0
    for member in range(size):
        level += covers.costs[member] == status.best_cost
    status.level_share = level / size
    if is_better or (status.takes_equal and level):
        _make_best(swarm, leader if is_better else _least_like_best(swarm))
    return improved


@inline
def _make_best(swarm: Arrays, member: int) -> None:
    status = swarm.status[0]
    status.best_size = swarm.covers.sizes[member]
    status.best_number += 1
    for place in range(status.best_size):
        swarm.best_columns[place] = swarm.covers.columns[member, place]
    for column in range(len(swarm.best)):
        swarm.best[column] = swarm.positions[member, column]


@inline
def _least_like_best(swarm: Arrays) -> int:
    """Of the individuals at the best cost, return the first that differs from it in most bits."""
    covers, found, most = swarm.covers, 0, -len(swarm.best) - 1
    for member in range(len(covers.sizes)):
        if covers.costs[member] == swarm.status[0].best_cost:
            distance = covers.sizes[member]  # less the best's size, which is the same for all
            for place in range(covers.sizes[member]):
                distance -= 2 * np.int64(swarm.best[covers.columns[member, place]])
            if distance > most:
                found, most = member, distance
    return found


_replace = typed_once(replace_members)
