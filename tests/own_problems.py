"""Problems and repairs as a user would write them."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Cut:
    """A graph's cut, with `shift` added. Like any dataclass with arrays, it has no hash or ==."""

    seed: int = 0
    shift: float = 0.0
    maximize: bool = True
    n_columns = 24

    def __post_init__(self):
        edges = np.triu(np.random.default_rng(self.seed).integers(10, size=(24, 24)), 1)
        self.edges, self.side = edges + edges.T, np.zeros(24)
        self.features = {"density": float((self.edges > 0).mean()), "parity": self.seed % 2}

    def verify(self, columns):
        self.side[:] = 0  # so that it cannot serve two threads at once
        self.side[columns] = 1
        cut = self.side @ self.edges @ (1 - self.side) + self.shift
        self.side[:] = 0
        return cut if self.maximize else -cut


class Target:
    """The distance to the even columns, whose optimum is 0."""

    n_columns = 16

    def __init__(self, seed=0):
        self.wanted = set(range(seed % 2, 16, 2))

    def verify(self, columns):
        return len(self.wanted.symmetric_difference(columns))


class Add:
    def __init__(self, count=3):
        self.count, self.name = count, f"add{count}"

    def repair(self, problem, columns, rng):
        return [*columns, *rng.integers(problem.n_columns, size=self.count)]


class Scripted:
    """Gives these answers in turn, each to a whole population of five."""

    def __init__(self, *answers):
        self.answers, self.given = answers, []

    def repair(self, problem, columns, rng):
        self.given.append(columns)
        return self.answers[min((len(self.given) - 1) // 5, len(self.answers) - 1)]


class Few:
    """As many 1s as can be, of between `least` and `most`."""

    n_columns, maximize = 60, True

    def __init__(self, least=0, most=4):
        self.least, self.most = least, most

    def verify(self, columns):
        if not self.least <= len(columns) <= self.most:
            raise ValueError("too many or too few")
        return len(columns) + sum(columns) / 1e4


def steep(x):
    return np.tanh(3 * x) ** 2
