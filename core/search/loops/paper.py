"""The loop of every id but `BDOAPlus-v1`: the paper's algorithm, an iteration to a step."""

from typing import cast

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.instance import Instance
from bdoa.problem.protocol import Problem
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.records import Field, record_type
from bdoa.search.loops.any_problem import ProblemBDOA
from bdoa.search.loops.base import Loop, Outcome, Settings
from bdoa.search.loops.covering import CoveringBDOA
from bdoa.search.loops.iteration import BDOA
from bdoa.search.repairs.action import parts_of, repair_of
from bdoa.search.repairs.displacing import Displacing
from bdoa.search.repairs.fractional import Fractional
from bdoa.search.repairs.greedy import Greedy
from bdoa.search.repairs.hard_rows import HardRows
from bdoa.search.repairs.hybrid import Hybrid
from bdoa.search.repairs.penalized import Penalized
from bdoa.search.repairs.protocol import is_repair
from bdoa.search.repairs.regret import Regret
from bdoa.search.repairs.stochastic import Stochastic

PAPER_OPERATORS = (Greedy(), Penalized(), Stochastic(), Hybrid())
GUIDED_REPAIRS = (Fractional(), HardRows(), Regret(), Displacing())

_STATUS = record_type(iteration=np.int64, progress=float, work=float)


def bdoa_on(problem: Problem, settings: Settings, rng: np.random.Generator, clock: Clock) -> BDOA:
    """Return a population that has not started yet."""
    if isinstance(problem, Instance):
        return CoveringBDOA(problem, settings, rng, clock)
    return ProblemBDOA(problem, settings, rng, clock)


class PaperSearch(Loop):
    """Each step moves the whole population, and repairs it with the chosen operator.

    At the env's defaults, `step` is not called. With DOA, a repair of ours and no time limit, the
    kernel `_play` of envs/player.py takes the whole step, and the iteration within it is `_iterate`
    of iteration.py. `step` serves all other cases, so a change to the step belongs in both places.
    """

    # These are kept in `status`, so that the kernel can update them.
    iteration = cast(int, Field[int]())
    progress, work = cast(float, Field[float]()), cast(float, Field[float]())

    def __init__(
        self, instance: Problem, settings: Settings, rng: np.random.Generator, initial: Ints | None
    ) -> None:
        self.status = np.zeros(1, _STATUS)
        super().__init__(instance, settings, rng, initial)
        self.bdoa = bdoa_on(instance, settings, rng, self.clock)
        self.swarm = self.bdoa.swarm
        self.bdoa.start_at_random(initial)
        self.first_cost = self.best_cost

    @staticmethod
    def accepts(operator: object) -> bool:
        return all(map(is_repair, parts_of(repair_of(operator)))) and operator is not None

    def draw_from(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.bdoa.draw_from(rng)

    def step(self, action: int) -> Outcome:
        """Take a step from Python. `_play` of envs/player.py is the same step as one kernel."""
        self.iteration = self.swarm.iteration = self.iteration + 1
        self.swarm.progress = self._share_spent()
        outcome = self.bdoa.iterate(action)
        self.work += outcome.work
        self.progress = self._share_spent()
        return outcome

    @property
    def best_cost(self) -> float:
        return self.swarm.best_cost

    @property
    def best_columns(self) -> Ints:
        self.swarm.copy_best()
        return np.sort(self.swarm.best_columns)

    @property
    def mean_cost(self) -> float:
        return self.swarm.mean_cost

    @property
    def diversity(self) -> float:
        return self.swarm.diversity

    def _share_spent(self) -> float:
        if self.settings.time_limit is not None:
            return self.clock.share_spent()
        assert self.settings.iterations is not None
        return min(1.0, self.iteration / self.settings.iterations)
