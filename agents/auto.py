"""What the preset `auto` adds to `BDOAPlus-v1`: its agent, proofs, and when to stop."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from bdoa.agents.controls import Cycle
from bdoa.agents.environment import Layout
from bdoa.agents.policies.pretrained import pretrained_policy
from bdoa.envs.env import BDOAEnv
from bdoa.envs.observation import Observation
from bdoa.problem.instance import Instance
from bdoa.search.sliced.exact import Proofs
from bdoa.search.sliced.loop import SlicedSearch

_LEAST_BUDGET, _BUDGET_PER_ENTRY = 5e6, 5.0
_PATIENCE = 0.2  # of the budget
# Each attempt at a proof: the shares of the budget that it waits for and may spend, and the most
# that it waits, in work units.
_ATTEMPTS = ((0.01, 0.05, 1e5), (0.15, 0.5, 1e7))


_RING = "auction rebuild wide-search slow-dive sell-off plateau bold-auction local-search"


class Restless(Cycle):
    """Keeps an operator while it improves, and else asks the shipped policy. Each time that
    brings nothing, the next two steps go to other operators in turn.

    The policy has learnt what pays in a fraction of a second, and would never try the rest.
    """

    def __init__(self) -> None:
        super().__init__(_RING.split())

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        self._policy = pretrained_policy(layout)

    def forget(self) -> None:
        super().forget()
        self._idle, self._winner = 0, -1

    def select(self, observation: Observation | None = None) -> int:
        if self._winner >= 0:
            return self._winner
        favourite = self._policy.select(observation)
        if self._idle % 3 == 0:
            return favourite
        action = super().select()
        return super().select() if action == favourite else action

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        self._seen = None  # `predict` must not count this step again
        self._idle = 0 if reward > 0 or self._winner >= 0 else self._idle + 1
        self._winner = action if reward > 0 else -1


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
