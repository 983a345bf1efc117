"""How a problem other than set covering gives the loop repairs that a kernel runs."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Ints
from bdoa.search.kernels.clock import Clock
from bdoa.search.kernels.closures import Closure
from bdoa.search.kernels.jit import kernel, typed_once
from bdoa.search.kernels.stream import Stream, new_stream
from bdoa.search.repairs.kernel import EFFORT_PER_UNIT, call_repair
from bdoa.search.repairs.protocol import as_columns, check_made_for
from bdoa.search.swarm.population import Covers


class CompiledRepair(ABC):
    """A repair for the problems of the class `made_for`. A subclass is a frozen dataclass."""

    name: ClassVar[str]
    made_for: ClassVar[type]

    @abstractmethod
    def closure(self, problem: Any, clock: Clock | None = None) -> Closure:
        """Return its kernel, bound for `call_repair`, which also works out the costs.

        `clock` is charged for what an earlier search has prepared for this problem.
        """

    def repair(self, problem: Any, columns: ArrayLike, rng: np.random.Generator) -> Ints:
        """Return a feasible solution near the 0-based `columns`, ascending. It draws from `rng`."""
        check_made_for(self, problem)
        given = Covers.of([as_columns(problem, columns)])
        return run_closure(self.closure(problem), given, problem.n_columns, rng)[0].member(0)


def is_compiled(operator: object) -> bool:
    """A user's subclass may change its constants or its `repair`, and so is called from Python."""
    return isinstance(operator, CompiledRepair) and type(operator).__module__.startswith("bdoa.")


def run_closure(
    closure: Closure, lists: Covers, capacity: int, rng: np.random.Generator, prune: bool = False
) -> tuple[Covers, int, float]:
    """Return the solutions, how many lists needed repair, and the work units spent."""
    repaired = Covers.empty(len(lists.sizes), capacity)
    needy, effort = _repair(closure.address, prune, lists, repaired, new_stream(rng))
    return repaired, needy, effort / EFFORT_PER_UNIT


@typed_once
@kernel
def _repair(closure: int, prune: bool, lists: Covers, repaired: Covers, stream: Stream) -> Any:
    return call_repair(closure, prune, lists, repaired, stream)
