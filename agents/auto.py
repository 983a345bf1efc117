"""What the preset `auto` adds to `BDOAPlus-v1`: its agent, proofs, and when to stop."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from bdoa.agents.environment import Layout
from bdoa.agents.policies.pretrained import pretrained_policy
from bdoa.agents.protocol import Selector
from bdoa.envs.env import BDOAEnv
from bdoa.envs.observation import Observation, Observer
from bdoa.envs.variants import VARIANTS
from bdoa.envs.warmup import warm_up
from bdoa.problem.instance import Instance
from bdoa.search.exact.highs import load_highs
from bdoa.search.exact.proofs import Proofs
from bdoa.search.loops.base import Outcome
from bdoa.search.loops.plus_v1 import PlusV1Search
from bdoa.search.loops.small import SmallSearch
from bdoa.search.repairs.protocol import is_repair

# The operators that take turns. Each list leaves out those that gain nothing on generated
# instances of its shape.
_ROTATION = ("bold-auction", "rebuild", "wide-search", "auction", "sell-off", "local-search")
_SMALL_COVER_ROTATION = (*_ROTATION[:2], "slow-dive", *_ROTATION[2:])
_DENSE_GRAPH_ROTATION = ("plateau", "wide-search")
# Thresholds on the features of docs/environments.md. In a dense graph the cover holds over three
# quarters of the columns, and a column has over 18 rows. A dive that fixes one column at a time
# ends in time only on a cover of under 630 columns.
_DENSE_COVER_SHARE, _DENSE_COLUMN_SIZE = 0.75, 0.5
_SMALL_COVER_SIZE = 0.6
_STEPS_PER_TURN = 4  # every so many steps go to the rotation, whatever has gained
_IDLE_STEPS_PER_POLICY = 3  # while nothing gains, one in so many steps goes to the policy


class _Attempt(NamedTuple):
    """An attempt at a proof begins after a share of the budget or some work, whichever is less."""

    after_share: float
    after_work: float
    share: float  # of the budget, which it may spend


# A quick one that finishes easy instances, and a long one once the cover is good.
_ATTEMPTS = (
    _Attempt(after_share=0.01, after_work=1e5, share=0.05),
    _Attempt(after_share=0.15, after_work=1e7, share=0.5),
)
_PROOFS_END = 0.8  # the share of a time limit after which only the search runs
_UNTIMED_PROOF_FACTOR = 0.4  # on those shares, where HiGHS's work is counted and not timed

_LEAST_BUDGET, _BUDGET_PER_ENTRY = 5e6, 5.0  # in work units, without a time limit
# Without a time limit the search ends after this share of the budget, plus this multiple of the
# share that it took to reach the best cover: one that has improved late is given as long again.
_PATIENCE, _PATIENCE_PER_SHARE = 0.2, 2
_CHECKING_SECONDS_PER_ROW = 1.5e-7  # kept back from a time limit for verifying the cover


class Restless(Selector):
    """Takes the operator whose last step gained most. Where none gained it asks the shipped policy,
    but two in three such steps, and every fourth of all, go to the operators in turn.

    The policy has learnt what pays in a fraction of a second, and would never try the rest. With
    other operators than v1's own there is no policy, and all take turns. `guide` names the policy.
    """

    def __init__(self, guide: str = "pretrained") -> None:
        self.guide = guide
        super().__init__()

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        usual = layout.operators == Layout.of_variant(VARIANTS["plus-v1"]).operators
        self._policy = pretrained_policy(layout, self.guide) if usual else None

    def forget(self) -> None:
        self._gains: dict[int, float] = {}
        self._steps = self._idle = self._turns = 0

    def select(self, observation: Observation | None = None) -> int:
        assert observation is not None
        self._steps += 1
        if self._steps % _STEPS_PER_TURN:
            if any(self._gains.values()):
                return max(self._gains, key=self._gains.__getitem__)
            if self._policy and self._idle % _IDLE_STEPS_PER_POLICY == 0:
                return self._policy.select(observation)
        self._turns += 1
        if self._policy is None:
            return (self._turns - 1) % self.n_actions
        rotation = _rotation(dict(zip(self.feature_names, observation.tolist(), strict=True)))
        return self.operator_names.index(rotation[(self._turns - 1) % len(rotation)])

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        self._seen = None  # `predict` must not count this step again
        self._idle = 0 if any(self._gains.values()) else self._idle + 1
        self._gains[action] = reward


def _rotation(features: dict[str, float]) -> tuple[str, ...]:
    if (
        features["cover_share"] > _DENSE_COVER_SHARE
        and features["column_size"] > _DENSE_COLUMN_SIZE
    ):
        return _DENSE_GRAPH_ROTATION
    return _SMALL_COVER_ROTATION if features["cover_size"] < _SMALL_COVER_SIZE else _ROTATION


class AutoEnv(BDOAEnv):
    """`BDOAPlus-v1` with attempts at a proof. `stopped` tells whether the user asked it to end."""

    def __init__(
        self,
        instance: Instance,
        stopped: Callable[[], bool],
        time_limit: float | None,
        operators: Sequence[Any] | None,
    ) -> None:
        budget = max(_LEAST_BUDGET, _BUDGET_PER_ENTRY * len(instance.column_rows))
        self._timed = time_limit is not None
        super().__init__(
            instance,
            variant="plus-v1",
            budget=None if self._timed else budget,
            time_limit=time_limit,
            operators=operators,
        )
        self._stopped = stopped
        load_highs()

    def reset(self, **arguments: Any) -> Any:
        answer = super().reset(**arguments)
        search = self._running().search
        assert isinstance(search, PlusV1Search)
        search.watch = self._watch
        self._proofs = Proofs(search.space, self._timed, self._stopped)
        self._attempts = list(_ATTEMPTS)
        self._note_best(search)
        return answer

    def step(self, action: Any) -> Any:
        """An operator's kernels are loaded when it is first chosen, and the clock waits."""
        operator = self._settings.operators[self._operator_index(action)]
        with self._running().search.clock.paused():
            warm_up(self, self.instance, [operator])
        return super().step(action)

    @property
    def foreseen(self) -> list[object]:
        """What to load ahead, so that a timed search need not wait. Repairs are seldom chosen."""
        return [each for each in self._settings.operators if self._timed and not is_repair(each)]

    def _watch(self, search: PlusV1Search) -> bool:
        """Attempt a proof if one is due, and tell whether the search should end."""
        if self._attempts and not search.space.optimal:
            self._attempt_if_due(search)
        if search.best_cost < self._cost:
            self._note_best(search)
        if self._timed:
            done = search.clock.left() < _CHECKING_SECONDS_PER_ROW * search.instance.n_rows
        else:
            done = search.progress > _PATIENCE + _PATIENCE_PER_SHARE * self._improved_at
        return done or self._stopped()

    def _attempt_if_due(self, search: PlusV1Search) -> None:
        attempt = self._attempts[0]
        if search.progress >= min(attempt.after_share, attempt.after_work / search.budget):
            del self._attempts[0]
            work = min(attempt.share, _PROOFS_END - search.clock.share_spent()) * search.budget
            self._proofs.attempt(work if self._timed else work * _UNTIMED_PROOF_FACTOR)
            search.note_incumbent()

    def _note_best(self, search: PlusV1Search) -> None:
        self._cost, self._improved_at = search.best_cost, search.progress
        self.seconds_to_best = search.clock.seconds()


class SmallEnv(BDOAEnv):
    """Stands in for `AutoEnv` on a small instance. Its one action is the next slice."""

    def __init__(
        self, instance: Instance, stopped: Callable[[], bool], time_limit: float | None
    ) -> None:
        operators = ["local-search"]
        super().__init__(instance, variant="plus-v1", time_limit=time_limit, operators=operators)
        search: Any = partial(SmallSearch, stopped=stopped)
        self._variant = replace(self._variant, search=search, observer=_Blind)
        load_highs()

    @property
    def seconds_to_best(self) -> float:
        return cast(SmallSearch, self._running().search).seconds_to_best


class _Blind(Observer):
    def __init__(self, search: SmallSearch) -> None:
        pass

    def record(self, action: int, improvement: float, outcome: Outcome) -> None:
        pass

    def observe(self) -> Observation:
        return np.zeros(0, np.float32)
