"""Steps many envs of the paper's loop with one call of a kernel on each thread.

The kernel takes every step that needs nothing of Python. It hands back the others, one at a time:
an episode's last step, the first use of a repair on an instance, and all steps of an env with a
user's move, repair or wrapper, or with a time limit.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker
from numba import types

from bdoa.arrays import Bits, Floats, Ints
from bdoa.envs.env import BDOAEnv, Episode
from bdoa.envs.observation import Observation, ratio
from bdoa.envs.observers.paper import Book, PaperObserver, fill_features, note_step
from bdoa.envs.rewards import REWARDS
from bdoa.envs.workers import Workers
from bdoa.search.kernels.closures import Binder, Bound, Closure, caller
from bdoa.search.kernels.jit import bound_kernel, inline, intrinsic, kernel, typed_once
from bdoa.search.kernels.records import Records
from bdoa.search.loops.iteration import call_iteration
from bdoa.search.loops.paper import PaperSearch
from bdoa.search.repairs.repairer import rule_of

_INFO_KEYS = (
    *("best_cost", "improvement", "iteration", "progress", "mean_cost", "diversity"),
    *("infeasible_share", "success_share", "step_work"),
)
_BEST_COST, _IMPROVEMENT, _ITERATION, _PROGRESS = range(4)
_RELATIVE = len(_INFO_KEYS)  # the improvement as the relative rewards count it
_IDLE_WRAPPERS = (OrderEnforcing, PassiveEnvChecker)  # they do nothing after an env's first step
_ratio = inline(ratio)


class Steps(NamedTuple):
    """A step of all envs. The arrays hold those of the kernel, and `others` those of Python."""

    others: dict[int, Any]
    observations: Observation
    rewards: Floats
    reports: Floats

    def info(self) -> dict[str, Any]:
        """Return each key's values for all envs."""
        info: dict[str, Any] = dict(zip(_INFO_KEYS, self.reports, strict=False))
        info["iteration"] = info["iteration"].astype(int)
        return info

    def infos(self) -> list[dict[str, Any]]:
        rows = zip(*(values.tolist() for values in self.info().values()), strict=True)
        return [dict(zip(_INFO_KEYS, row, strict=False)) for row in rows]

    def merged(self, *fields: Any) -> list[Any]:
        """Return the steps one by one. The kernel's are observation, reward, info and `fields`."""
        if len(self.others) == len(self.rewards):
            return [self.others[index] for index in range(len(self.others))]
        steps = enumerate(zip(self.observations, self.rewards.tolist(), self.infos(), strict=True))
        return [self.others.get(index) or (*step, *fields) for index, step in steps]


class Slices:
    """Steps the envs of one vector env, which itself does the work of the wrappers `served`."""

    def __init__(self, first: gym.Env[Any, Any], workers: Workers, *served: type) -> None:
        self._first, self._workers, self._served = first, workers, served
        self._passable = {*served, *_IDLE_WRAPPERS}
        self._kind = _kind_of(first.unwrapped)
        self._players: list[_Player | None] = [None] * workers.count
        self._addresses = np.zeros(workers.count, np.int64)
        # The closure of each env's each repair, or 0 where Python has to take the step.
        self._repairs = np.zeros((workers.count, self._kind.actions), np.int64)
        self._tours = np.array(workers.tours)

    def __reduce__(self) -> tuple[Any, ...]:
        return Slices, (self._first, self._workers, *self._served)

    def step(
        self, envs: Sequence[gym.Env[Any, Any]], actions: Any, in_python: Callable[[int], Any]
    ) -> Steps:
        """Step each env by the kernel, or else by `in_python(index)`."""
        self._workers.settle()
        count, others = len(envs), dict[int, Any]()
        observations = np.zeros((count, self._kind.features), np.float32)
        reports = np.zeros((_RELATIVE + 1, count))

        def step_in_python(index: int) -> None:
            others[index] = in_python(index)
            self._follow(index, envs[index], actions[index])

        def work(place: int) -> None:
            tour, stop = self._tours[place], -1
            inputs = (taken, self._addresses, self._repairs, numbers)
            while (stop := _step_slice(tour, stop + 1, *inputs, observations, reports)) < count:
                step_in_python(int(tour[stop]))

        players = self._current_players(envs)
        if players and (chosen := np.array(actions)).dtype.kind in "iub" and chosen.ndim == 1:
            taken, numbers = np.zeros(count, np.uint8), chosen.astype(np.int64)
            self._workers.share(work)
        else:
            self._workers.map(step_in_python)
        for index, player in players:
            if player.env.render_mode and index not in others:
                standing = reports.item(_PROGRESS, index), reports.item(_BEST_COST, index)
                player.episode.history.record(actions[index], *standing)
        gains = reports[_IMPROVEMENT], reports[_RELATIVE], 1 - reports[_PROGRESS]
        return Steps(others, observations, REWARDS[self._kind.reward](*gains).copy(), reports)

    def _current_players(self, envs: Sequence[Any]) -> list[tuple[int, "_Player"]]:
        """Return the envs that the kernel may step: not those reset or replaced from outside."""
        current = []
        for index, player in enumerate(self._players):
            if player and player.env.episode is player.episode and player.outermost is envs[index]:
                current.append((index, player))
            elif player:
                self._players[index], self._repairs[index] = None, 0
        return current

    def _follow(self, index: int, outermost: Any, action: Any) -> None:
        """After a step in Python, let the kernel take those that are like it."""
        env, player, repairs = outermost, self._players[index], self._repairs[index]
        while type(env) in self._passable:
            env = env.env
        if type(env) is not BDOAEnv or (episode := env.episode) is None:
            return
        search = episode.search
        if type(search) is not PaperSearch or not search.bdoa.is_compiled:
            return
        actions = [env.operator_index(action)] if search.iteration else []
        if not player or player.episode is not episode:
            if env.settings.time_limit is not None or _kind_of(env) != self._kind:
                return
            if player and player.episode.instance is episode.instance:
                actions += repairs.nonzero()[0].tolist()  # what those need is laid out already
            repairs[:] = 0
            self._players[index] = player = _Player(outermost, env, episode, _bind(env, search))
            self._addresses[index] = player.closure.address
        for place in actions:
            operator: Any = env.settings.operators[place]
            # The rule of a user's subclass might change from step to step.
            if type(operator).__module__.startswith("bdoa.") and (rule := rule_of(operator)):
                repairs[place] = search.bdoa.repairer.closure(rule).address


class _Kind(NamedTuple):
    """What the envs of a slice have in common."""

    actions: int = 0
    features: int = 0
    reward: str = "absolute"


def _kind_of(env: gym.Env[Any, Any]) -> _Kind:
    if not isinstance(env, BDOAEnv):
        return _Kind()
    return _Kind(len(env.operator_names), len(env.feature_names), env.reward_name)


class _Player(NamedTuple):
    outermost: gym.Env[Any, Any]
    env: BDOAEnv
    episode: Episode
    closure: Closure


def _bind(env: BDOAEnv, search: PaperSearch) -> Closure:
    settings: Any = env.settings
    book = cast(PaperObserver, cast(Episode, env.episode).observer).book
    numbers = (settings.iterations, settings.metaheuristic.alpha, env.variant.record.whole)
    return _PLAY(search.bdoa.closure().address, search.status, book, *map(float, numbers))


@bound_kernel
def _play(
    bound: Bound[tuple[int, Records, Book, float, float, float]],
    repair: int,
    action: int,
    features: Observation,
    reports: Floats,
    index: int,
) -> bool:
    """Do what `BDOAEnv.step` does, unless the step would end the episode."""
    iteration, status, book, iterations, alpha, whole = bound[0]
    search, swarm = status[0], book.swarm[0]
    progress = (search.iteration + 1) / iterations
    if progress >= 1:
        return False
    search.iteration = swarm.iteration = search.iteration + 1
    search.progress = swarm.progress = progress
    before = swarm.best_cost
    infeasible, success, work = call_iteration(iteration, repair)
    search.work += work
    drop = before - swarm.best_cost
    note_step(book, action, drop, progress, infeasible, success)
    fill_features(book, progress, progress >= alpha, swarm.best_cost, features)
    report = (
        *(swarm.best_cost, drop, float(search.iteration), progress, swarm.mean_cost),
        *(swarm.diversity, infeasible, success, work, whole * _ratio(drop, book.first_cost)),
    )
    for place in range(len(report)):
        reports[place, index] = report[place]
    return True


_call_play = caller(True, 0, 0, np.zeros(1, np.float32), np.zeros((1, 1)), 0)
_PLAY = Binder(_play, _call_play)


@typed_once
@kernel
def _step_slice(
    tour: Ints,
    first: int,
    taken: Bits,
    players: Ints,
    repairs: Ints,
    actions: Ints,
    observations: Observation,
    reports: Floats,
) -> int:
    """Step the envs of `tour[first:]` that no thread has taken. Stop at one that needs Python."""
    for stop in range(first, len(tour)):
        index = tour[stop]
        if _take(taken, index):
            action = actions[index]
            repair = repairs[index, action] if 0 <= action < repairs.shape[1] else 0
            features = observations[index]
            if not (
                repair and _call_play(players[index], repair, action, features, reports, index)
            ):
                return stop
    return len(tour)


@intrinsic
def _take(_: Any, taken: Any, index: Any) -> Any:
    """Mark an item. Tell whether this thread is the one that did."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item = builder.gep(context.make_array(taken)(context, builder, values[0]).data, values[1:])
        mark = context.get_constant(taken.dtype, 1)
        return builder.icmp_unsigned("!=", builder.atomic_rmw("xchg", item, mark, "acq_rel"), mark)

    return types.boolean(taken, index), generate
