"""What the preset `auto` adds to `BDOAPlus-v1`: proofs, and a rule for when to stop."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from bdoa.envs.env import BDOAEnv
from bdoa.problem.instance import Instance
from bdoa.search.sliced.exact import Proofs
from bdoa.search.sliced.loop import SlicedSearch

_LEAST_BUDGET, _BUDGET_PER_ENTRY = 5e6, 5.0
_PATIENCE = 0.2  # of the budget
# Each attempt at a proof: the shares of the budget that it waits for and may spend, and the most
# that it waits, in work units.
_ATTEMPTS = ((0.01, 0.05, 1e5), (0.15, 0.5, 1e7))


class AutoEnv(BDOAEnv):
    """`stopped` tells whether the user has asked the search to end."""

    def __init__(
        self, instance: Instance, time_limit: float | None, stopped: Callable[[], bool]
    ) -> None:
        budget = max(_LEAST_BUDGET, _BUDGET_PER_ENTRY * len(instance.column_rows))
        self._timed = time_limit is not None
        super().__init__(
            instance,
            variant="plus-v1",
            budget=None if self._timed else budget,
            time_limit=time_limit,
        )
        self._stopped = stopped

    def reset(self, **arguments: Any) -> Any:
        self._started = perf_counter()
        answer = super().reset(**arguments)
        search = self._running().search
        assert isinstance(search, SlicedSearch)
        search.watch = self._watch
        self._proofs = Proofs(search.space, self._timed, self._stopped)
        self._attempts = list(_ATTEMPTS)
        self._note(search)
        return answer

    def _note(self, search: SlicedSearch) -> None:
        self._cost, self._improved_at = search.best_cost, search.progress
        self.seconds_to_best = perf_counter() - self._started

    def _watch(self, search: SlicedSearch) -> bool:
        if self._attempts and not search.space.optimal:
            wait, share, longest = self._attempts[0]
            if search.progress >= min(wait, longest / search.budget):
                del self._attempts[0]
                left = 0.8 - search.clock.share_spent()
                self._proofs.attempt(min(share, left) * search.budget * (1 if self._timed else 0.4))
                search.note_incumbent()
        if search.best_cost < self._cost:
            self._note(search)
        # A search that has improved late is given as long again.
        idle = search.progress > _PATIENCE + 2 * self._improved_at
        return self._stopped() or (idle and not self._timed)
