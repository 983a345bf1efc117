"""Random searches that stand for those of users: other repairs, another problem, other loops."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.instance import Instance
from bdoa.problem.protocol import Problem, cost_of
from bdoa.search.repairs.protocol import RepairOperator
from bdoa.search.repairs.repairer import prune


@dataclass(frozen=True)
class Stirred:
    """Drops a share of the columns and adds a few at random, before `inner` repairs them.

    `added` counts those for each one that was to be dropped. It keeps the best of so many `tries`.
    """

    inner: RepairOperator
    dropped: float
    added: float
    tries: int = 1

    def repair(self, problem: Any, columns: Ints, rng: np.random.Generator) -> Ints:
        solutions = []
        for _ in range(self.tries):
            kept = columns[rng.random(len(columns)) >= self.dropped]
            count = rng.poisson(self.added * self.dropped * max(len(columns), 1))
            start = np.union1d(kept, rng.integers(problem.n_columns, size=count))
            made = np.asarray(self.inner.repair(problem, start, rng))
            solutions.append(prune(problem, made) if isinstance(problem, Instance) else made)
        if self.tries == 1:
            return solutions[0]
        return min(solutions, key=lambda each: cost_of(problem, problem.verify(each)))


class Quadratic:
    """Minimise xᵀWx over all bits. W is sparse or dense, and small weights give it plateaus."""

    def __init__(self, rng: np.random.Generator) -> None:
        size = self.n_columns = int(rng.integers(40, 200))
        largest, density = rng.choice([1, 5, 100]), rng.choice([3 / size, 0.1, 0.5])
        drawn = rng.integers(-largest, largest + 1, (size, size))
        drawn *= (rng.random((size, size)) < density) | np.eye(size, dtype=bool)
        self.weights: Floats = (np.triu(drawn) + np.triu(drawn, 1).T).astype(float)

    def verify(self, columns: Ints) -> float:
        return float(self.weights[columns].sum(axis=0)[columns].sum())


@dataclass(frozen=True)
class Descent:
    """Up to so many `flips` times, flips the best bit among a share that it has `seen`."""

    flips: int
    seen: float

    def repair(self, problem: Any, columns: Ints, rng: np.random.Generator) -> Ints:
        weights, signs = problem.weights, np.ones(problem.n_columns)
        signs[columns], field = -1, 2 * weights[columns].sum(axis=0)
        for sample in rng.random((self.flips, len(signs))) < self.seen:
            changes = (signs * field + weights.diagonal()) * sample
            if changes[bit := changes.argmin()] >= 0:
                break
            field += 2 * signs[bit] * weights[bit]
            signs[bit] *= -1
        return np.flatnonzero(signs < 0)


@dataclass(frozen=True)
class Evolution:
    """Each step makes a `brood` of candidates, and each of those may replace the worst solution.

    With a `size` of 1 it is a local search, and else a genetic algorithm, in which some actions
    cross two parents. A worse candidate is taken within a threshold that falls to 0. At first that
    is `heat` times the mean of how much worse the candidates are.
    """

    problem: Problem
    actions: list[tuple[Stirred, bool]]
    size: int
    brood: int
    steps: int
    heat: float

    def __call__(self, learner: Callable[..., Any], seed: int) -> None:
        rng, problem = np.random.default_rng(seed), self.problem
        first, agent = Stirred(self.actions[0][0].inner, 0, 0), learner(n_actions=len(self.actions))
        share = min(0.5, 100 / problem.n_columns)
        drawn = (np.flatnonzero(rng.random(problem.n_columns) < share) for _ in range(self.size))
        solutions = [first.repair(problem, each, rng) for each in drawn]
        costs, usual_loss = [cost_of(problem, problem.verify(each)) for each in solutions], 0.0
        agent.start(costs)
        for step in range(self.steps):
            repair, crosses = self.actions[action := agent.select()]
            parents = (_parent(solutions, costs, crosses, rng) for _ in range(self.brood))
            brood = [repair.repair(problem, each, rng) for each in parents]
            brood_costs = [cost_of(problem, problem.verify(each)) for each in brood]
            agent.report(action, brood_costs)
            for child, cost in zip(brood, brood_costs, strict=True):
                loss = cost - costs[worst := costs.index(max(costs))]
                usual_loss += (max(loss, 0) - usual_loss) / 50
                is_new = self.size == 1 or cost not in costs
                if is_new and loss <= self.heat * usual_loss * (1 - step / self.steps):
                    solutions[worst], costs[worst] = child, cost


def _parent(solutions: list[Ints], costs: list[float], crosses: bool, rng: Any) -> Ints:
    """Return the winner of a tournament, or the uniform crossover of two."""
    pairs: list[list[int]] = rng.integers(len(costs), size=(1 + crosses, 2)).tolist()
    mother, *others = (solutions[min(pair, key=costs.__getitem__)] for pair in pairs)
    if not others:
        return mother
    unshared = np.setxor1d(mother, others[0], assume_unique=True)
    flipped = unshared[rng.random(len(unshared)) < 0.5]
    return np.setxor1d(mother, flipped, assume_unique=True)
