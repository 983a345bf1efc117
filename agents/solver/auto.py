"""What the preset `auto` adds to `BDOAPlus-v1`: proofs, threads, and when to stop."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import gymnasium as gym

from bdoa.agents.solver.restless import default_agent
from bdoa.envs.env import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.problem.instance import Instance
from bdoa.search.exact.highs import load_highs
from bdoa.search.exact.proofs import Proofs
from bdoa.search.improvers.protocol import Operator
from bdoa.search.loops.plus_v1 import PlusV1Search
from bdoa.search.loops.team import Chooser, Team


class _ProofSlot(NamedTuple):
    """An attempt at a proof begins after a share of the budget or some work, whichever is less."""

    after_share: float
    after_work: float
    share: float  # of the budget, which it may spend


# A quick one that finishes easy instances, and a long one once the cover is good.
_ATTEMPTS = (
    _ProofSlot(after_share=0.01, after_work=1e5, share=0.05),
    _ProofSlot(after_share=0.15, after_work=1e7, share=0.5),
)
_PROOFS_END = 0.8  # the share of a time limit after which only the search runs
_UNTIMED_PROOF_FACTOR = 0.4  # on those shares, where HiGHS's work is counted and not timed

_LEAST_BUDGET, _BUDGET_PER_ENTRY = 5e6, 5.0  # in work units, without a time limit
# Without a time limit the search ends after this share of the budget, plus this multiple of the
# share that it took to reach the best cover: one that has improved late is given as long again.
_PATIENCE, _PATIENCE_PER_SHARE = 0.2, 2
_CHECKING_SECONDS_PER_ROW = 1.5e-7  # kept back from a time limit for verifying the cover


def auto_budget(instance: Instance) -> float:
    return max(_LEAST_BUDGET, _BUDGET_PER_ENTRY * len(instance.column_rows))


class Auto(gym.Wrapper[Any, Any, Any, Any]):
    """Watches over a search of `BDOAPlus-v1`. `stopped` tells whether the user asked it to end.

    The agent leads one of the `threads`, and each of the others has the default agent.
    """

    env: BDOAEnv

    def __init__(self, env: BDOAEnv, stopped: Callable[[], bool], threads: int) -> None:
        super().__init__(env)
        self._operators, self._timed = env.settings.operators, env.settings.time_limit is not None
        if threads > 1 and not any(isinstance(each, Operator) for each in self._operators):
            raise ValueError(
                "further threads run neither repairs nor your own operators, and there is no other"
            )
        self._stopped = stopped
        self._threads = threads
        self._team: Team | None = None
        load_highs()

    def reset(self, **arguments: Any) -> Any:
        answer = self.env.reset(**arguments)
        search = self._search = cast(PlusV1Search, self.env.search)
        search.watch = self._watch
        self._proofs = Proofs(search.space, self._timed, self._stopped)
        self._attempts, self._cost = list(_ATTEMPTS), math.inf
        self._note_best(search)
        if self._threads > 1 and not search.finished:
            self._team = Team(search, [self._chooser() for _ in range(1, self._threads)])
        return answer

    def step(self, action: Any) -> Any:
        """An operator's kernels are loaded when it is first chosen, and the clock waits."""
        index, search = self.env.operator_index(action), self._search
        with search.clock.paused():
            warm_up(self, search.instance, [self._operators[index]])
        if (team := self._team) is None:
            return self.env.step(action)
        with team.leading(index):
            observation, reward, _, _, info = self.env.step(action)
        if search.finished:
            team.close()
        self._gather(search)
        info |= {"best_cost": search.best_cost, **search.bounds()}
        return observation, reward, search.finished, False, info

    def close(self) -> None:
        if self._team:
            self._team.close()

    def _chooser(self) -> Chooser:
        agent = default_agent(self._operators).bind(self)

        def choose(last: tuple[int, float] | None) -> int:
            if last:
                agent.update(*last)
            return agent.select(self.env.observe())

        return choose

    def _gather(self, search: PlusV1Search) -> None:
        if self._team:
            self._team.gather()
        self._note_best(search)

    def _watch(self, search: PlusV1Search) -> bool:
        """Attempt a proof if one is due, and tell whether the search should end."""
        if self._attempts and not search.space.optimal:
            self._attempt_if_due(search)
        if self._team:
            self._team.report()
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
            self._gather(search)
            work = min(attempt.share, _PROOFS_END - search.clock.share_spent()) * search.budget
            self._proofs.attempt(work if self._timed else work * _UNTIMED_PROOF_FACTOR)
            search.note_incumbent()

    def _note_best(self, search: PlusV1Search) -> None:
        if search.best_cost < self._cost:
            self._cost, self._improved_at = search.best_cost, search.progress
            team = self._team
            self.seconds_to_best = team.seconds_to_best if team else search.clock.seconds()
