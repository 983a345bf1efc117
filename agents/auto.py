"""What the preset `auto` adds to `BDOAPlus-v1`: its agent, proofs, and when to stop."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from bdoa.agents.environment import Layout
from bdoa.agents.policies.pretrained import pretrained_policy
from bdoa.agents.protocol import Selector
from bdoa.envs.env import BDOAEnv
from bdoa.envs.observers.paper import Observation
from bdoa.problem.instance import Instance
from bdoa.search.exact.proofs import Proofs
from bdoa.search.loops.plus_v1 import PlusV1Search

_LEAST_BUDGET, _BUDGET_PER_ENTRY = 5e6, 5.0
_CHECKING_PER_ROW = 1.5e-7  # seconds, kept for verifying the cover
_PATIENCE = 0.2  # of the budget
# Each attempt at a proof: the shares of the budget that it waits for and may spend, and the most
# that it waits, in work units.
_ATTEMPTS = ((0.01, 0.05, 1e5), (0.15, 0.5, 1e7))


_RING = ("bold-auction", "rebuild", "wide-search", "auction", "sell-off", "local-search")


class Restless(Selector):
    """Takes the operator whose last step gained most. Where none gained it asks the shipped policy,
    but two in three such steps, and every fourth of all, go to the operators in turn.

    The policy has learnt what pays in a fraction of a second, and would never try the rest.
    """

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        self._policy, self._env = pretrained_policy(layout), layout

    def forget(self) -> None:
        self._gains: dict[int, float] = {}
        self._steps = self._idle = self._turns = 0

    def select(self, observation: Observation | None = None) -> int:
        assert observation is not None
        self._steps += 1
        gained = any(self._gains.values())
        if self._steps % 4 and gained:
            return max(self._gains, key=self._gains.__getitem__)
        if self._steps % 4 and self._idle % 3 == 0:
            return self._policy.select(observation)
        ring = _ring(dict(zip(self._env.features, observation.tolist(), strict=True)))
        self._turns += 1
        return self._env.operators.index(ring[(self._turns - 1) % len(ring)])

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        self._seen = None  # `predict` must not count this step again
        self._idle = 0 if any(self._gains.values()) else self._idle + 1
        self._gains[action] = reward


def _ring(features: dict[str, float]) -> tuple[str, ...]:
    """Leave out the operators that gain nothing on generated instances of this shape."""
    if features["cover_share"] > 0.75 and features["column_size"] > 0.5:  # as in dense graphs
        return ("plateau", "wide-search")
    return (*_RING[:2], "slow-dive", *_RING[2:]) if features["cover_size"] < 0.6 else _RING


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
        assert isinstance(search, PlusV1Search)
        search.watch = self._watch
        self._proofs = Proofs(search.space, self._timed, self._stopped)
        self._attempts = list(_ATTEMPTS)
        self._note(search)
        return answer

    def _note(self, search: PlusV1Search) -> None:
        self._cost, self._improved_at = search.best_cost, search.progress
        self.seconds_to_best = perf_counter() - self._started

    def _watch(self, search: PlusV1Search) -> bool:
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
        late = search.clock.left() < _CHECKING_PER_ROW * search.instance.n_rows
        return self._stopped() or late or (idle and not self._timed)
