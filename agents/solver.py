"""The solver: an environment, an agent and a budget, in one call."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bdoa.agents.episode import run_episode
from bdoa.agents.presets import PRESETS, set_up
from bdoa.agents.specs import AgentLike
from bdoa.arrays import Ints
from bdoa.checks import check_choice, check_count, check_range
from bdoa.interrupts import noting_interrupts
from bdoa.problem.instance import Instance, Label
from bdoa.problem.loading import Costs, Loadable, load
from bdoa.search.repairs.protocol import as_columns
from bdoa.search.repairs.repairer import prune

_MOST_THREADS = 256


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


def solve(
    instance: Loadable,
    *,
    preset: str = "auto",
    agent: AgentLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    initial: Sequence[int] | None = None,
    on_step: Callable[[dict[str, Any]], bool | None] | None = None,
    require: Iterable[Label] | None = None,
    forbid: Iterable[Label] | None = None,
    skip_uncoverable: bool = False,
    costs: Costs | None = None,
    operators: Sequence[Any] | None = None,
    threads: int = 1,
) -> Result:
    """Search for a cheap cover. Ctrl-C or SIGTERM ends the search, with the best cover so far.

    Before the search begins, Ctrl-C raises `KeyboardInterrupt`. Later it waits for a kernel that is
    being compiled.

    Args:
        instance: whatever `bdoa.load` takes: a path, a name, an `Instance`, a dict or a list of
            sets, or a 0/1 frame with a column for each set.
        preset: `auto` is our best search and agent, and may improve in any release; `plus-v1` is
            the same, but always with just the operators of `BDOAPlus-v1`; `plus` is
            `BDOAPlus-v0` for 3,000 standard steps; `paper` is `BDOA-v0` as in the paper.
        agent: an agent, or a spec for `make_agent`, in place of the preset's. Under `auto`, one
            that may have been made for `BDOAPlus-v0` runs as under `plus`, with a warning.
        seed: fixes the result, unless there is a time limit or a second thread.
        time_limit: seconds, in place of the preset's budget. It counts everything but loading
            the instance, the agent and the compiled kernels.
        initial: the 0-based columns of a cover to start from. The result is never dearer.
        on_step: gets the environment's `info` after each step, and stops the search with True.
        require: the labels of sets that the cover must hold.
        forbid: the labels of sets that it must not hold.
        skip_uncoverable: leaves out the elements that no allowed set covers.
        costs: in place of the instance's own: a file, a list, or a mapping by label.
        operators: in place of the env's: its own by name, and yours as objects or as
            `module.Class:option=value`. With the preset `paper`, "all" is every repair.
        threads: how many operators run side by side, under `auto` and `plus-v1`. Your own agent
            and operators stay on one thread. With several, the seed no longer fixes the result.
    """
    check_choice("preset", preset, PRESETS)
    check_count("threads", threads, 1)
    check_range("threads", threads, 1, _MOST_THREADS)
    loaded = load(
        instance, costs=costs, require=require, forbid=forbid, skip_uncoverable=skip_uncoverable
    )
    interrupted = threading.Event()
    stopped = interrupted.is_set
    env, player = set_up(loaded, preset, agent, operators, seed, time_limit, stopped, threads)

    with noting_interrupts(interrupted), env:
        episode = run_episode(
            env,
            player,
            seed,
            options={"initial": initial},
            on_step=lambda info: bool(on_step and on_step(info)) or interrupted.is_set(),
        )
    columns, cost = episode.columns.tolist(), episode.cost
    if initial is not None and _is_dearer(loaded, episode.columns, as_columns(loaded, initial)):
        columns = prune(loaded, initial).tolist()
        cost = loaded.verify(columns)
    improved_at = episode.elapsed[episode.best_costs.argmin()]
    optimal = bool(episode.info.get("optimal", False))
    return Result(
        cost=cost,
        columns=columns,
        labels=[loaded.column_labels[column] for column in columns],
        lower_bound=min(episode.info.get("lower_bound", 0.0), cost),
        optimal=optimal,
        seconds=episode.seconds,
        seconds_to_best=getattr(env, "seconds_to_best", float(improved_at)),
        iterations=len(episode.actions),
        interrupted=interrupted.is_set(),
        skipped=list(loaded.skipped),
    )


def _is_dearer(instance: Instance, found: Ints, initial: Ints) -> bool:
    """Compare exactly. Beside a huge cost, rounded sums can make a dearer cover look cheaper."""
    return math.fsum([*instance.costs[found], *-instance.costs[initial]]) > 0
