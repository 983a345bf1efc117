"""The solver: an environment, an agent and a budget, in one call."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bdoa.agents.solver.presets import check_preset, set_up
from bdoa.agents.solver.searches import Request, Result, search_small, search_with
from bdoa.agents.specs import AgentLike
from bdoa.checks import check_count, check_range
from bdoa.problem.instance import Label
from bdoa.problem.loading import Costs, Loadable, as_covering, load
from bdoa.search.loops.small import is_small
from bdoa.search.repairs.protocol import as_columns

__all__ = ["Result", "solve"]

_MOST_THREADS = 256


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
            the same, but always with just the operators of `BDOAPlus-v1`; `paper` is `BDOA-v0`
            as in the paper.
        agent: an agent, or a spec for `make_agent`, in place of the preset's.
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
    check_preset(preset)
    check_range("threads", check_count("threads", threads, 1), 1, _MOST_THREADS)
    if seed is not None:
        check_count("seed", seed, 0)
    if time_limit is not None:
        time_limit = float(check_range("time_limit", time_limit, 0))
    found = load(
        instance, costs=costs, require=require, forbid=forbid, skip_uncoverable=skip_uncoverable
    )
    loaded = as_covering(found, "solve")
    start = None if initial is None else as_columns(loaded, initial)
    request = Request(loaded, start, seed, time_limit, threads, on_step, threading.Event())

    if (preset, threads) == ("auto", 1) and agent is operators is None and is_small(loaded):
        return search_small(request)
    return search_with(*set_up(request, preset, agent, operators), request)
