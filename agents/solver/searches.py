"""How `solve` searches: by an agent's episode, or directly if the instance is small."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from bdoa.agents.episode import run_episode
from bdoa.agents.protocol import Agent
from bdoa.arrays import Ints
from bdoa.interrupts import noting_interrupts
from bdoa.problem.instance import Instance, Label
from bdoa.search.exact.highs import load_highs
from bdoa.search.loops.small import SmallSearch
from bdoa.search.repairs.repairer import prune


@dataclass(frozen=True)
class Result:
    """A verified cover.

    Attributes:
        columns: 0-based, in the input's order. `labels` has the input's own names or numbers.
        lower_bound: no cover costs less. The `paper` preset proves nothing and reports 0.
        optimal: whether the bound proves the cover optimal.
        seconds: the time spent searching; `seconds_to_best`, until this cost was first reached.
        interrupted: whether Ctrl-C or SIGTERM ended the search.
        skipped: the labels of the elements that were left out as uncoverable.
    """

    cost: float
    columns: list[int] = field(repr=False)
    labels: list[Label] = field(repr=False)
    lower_bound: float
    optimal: bool
    seconds: float
    seconds_to_best: float
    iterations: int
    interrupted: bool
    skipped: list[Label] = field(default_factory=list, repr=False)


class Request(NamedTuple):
    instance: Instance
    initial: Ints | None
    seed: int
    time_limit: float | None
    threads: int
    on_step: Callable[[dict[str, Any]], bool | None] | None
    interrupted: threading.Event

    def ends_after(self, info: dict[str, Any]) -> bool:
        return bool(self.on_step and self.on_step(info)) or self.interrupted.is_set()


def search_with(env: gym.Env[Any, Any], agent: Agent, request: Request) -> Result:
    with noting_interrupts(request.interrupted), env:
        options = {"initial": request.initial}
        run = run_episode(env, agent, request.seed, options=options, on_step=request.ends_after)
    to_best = getattr(env, "seconds_to_best", float(run.elapsed[run.best_costs.argmin()]))
    return _result(
        request, run.columns, run.cost, run.info, (run.seconds, to_best), len(run.actions)
    )


def search_small(request: Request) -> Result:
    load_highs()
    instance, stopped = request.instance, request.interrupted
    rng = np.random.default_rng(request.seed)
    with noting_interrupts(stopped):
        search = SmallSearch(instance, request.time_limit, rng, request.initial, stopped.is_set)
        while not (request.ends_after(info := search.step()) or search.finished):
            pass
    cover, times = search.best_columns, (search.clock.seconds(), search.seconds_to_best)
    return _result(request, cover, instance.verify(cover), info, times, search.iteration)


def _result(
    request: Request, cover: Ints, cost: float, info: Any, times: tuple[float, float], steps: int
) -> Result:
    instance, start = request.instance, request.initial
    # Compared exactly: beside a huge cost, rounded sums can make a dearer cover look cheaper.
    if start is not None and math.fsum([*instance.costs[cover], *-instance.costs[start]]) > 0:
        cover = prune(instance, start)
        cost = instance.verify(cover)
    return Result(
        cost=cost,
        columns=cover.tolist(),
        labels=[instance.column_labels[column] for column in cover.tolist()],
        lower_bound=min(info.get("lower_bound", 0.0), cost),
        optimal=bool(info.get("optimal", False)),
        seconds=times[0],
        seconds_to_best=times[1],
        iterations=steps,
        interrupted=request.interrupted.is_set(),
        skipped=list(instance.skipped),
    )
