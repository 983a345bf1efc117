"""The solver: an environment, an agent and a budget, in one call."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from bdoa.agents.auto import AutoEnv, Restless
from bdoa.agents.episode import as_selector, run_episode
from bdoa.agents.protocol import Agent
from bdoa.agents.specs import make_agent
from bdoa.arrays import Ints
from bdoa.checks import check_choice
from bdoa.envs.env import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.interrupts import noting_interrupts
from bdoa.problem.instance import Instance, Label
from bdoa.problem.loading import load
from bdoa.search.improvers.plus_v0_workspace import standard_step
from bdoa.search.repairs.protocol import as_columns
from bdoa.search.repairs.repairer import prune

PRESET_AGENTS = {
    "plus": "mixture:local-search=8,wide-search=8,rebuild=1",
    "paper": "epsilon-greedy",
}
_PLUS_STANDARD_STEPS = 3000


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
    instance: str | os.PathLike[str] | Instance,
    *,
    preset: str = "auto",
    agent: str | os.PathLike[str] | Agent | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    initial: Sequence[int] | None = None,
    on_step: Callable[[dict[str, Any]], bool | None] | None = None,
    require: Iterable[Label] | None = None,
    forbid: Iterable[Label] | None = None,
    skip_uncoverable: bool = False,
) -> Result:
    """Search for a cheap cover. Ctrl-C or SIGTERM ends the search, with the best cover so far.

    Before the search begins, as while the kernels compile, Ctrl-C raises `KeyboardInterrupt`.

    Args:
        instance: an `Instance`, or a path or name for `bdoa.load`.
        preset: `auto` is our best search and agent, and may improve in any release; `plus` is
            `BDOAPlus-v0` for 3,000 standard steps; `paper` is `BDOA-v0` as in the paper.
        agent: an agent, or a name or path for `make_agent`, in place of the preset's. Under
            `auto`, one that fits `BDOAPlus-v0` but not `BDOAPlus-v1` runs as under `plus`.
        seed: fixes the result, unless there is a time limit.
        time_limit: seconds, in place of the preset's budget. It counts everything after the
            instance, the agent and the compiled kernels are loaded.
        initial: the 0-based columns of a cover to start from. The result is never dearer.
        on_step: gets the environment's `info` after each step, and stops the search with True.
        require: the labels of sets that the cover must hold.
        forbid: the labels of sets that it must not hold.
        skip_uncoverable: leaves out the elements that no allowed set covers.
    """
    check_choice("preset", preset, ("auto", *PRESET_AGENTS))
    loaded = load(instance, require=require, forbid=forbid, skip_uncoverable=skip_uncoverable)
    interrupted = threading.Event()
    chosen = (PRESET_AGENTS.get(preset) or Restless()) if agent is None else agent
    env, player = _first_fit(chosen, _envs(loaded, preset, chosen, time_limit, interrupted.is_set))
    warm_up(env, loaded)

    with noting_interrupts(interrupted):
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


def _envs(
    instance: Instance,
    preset: str,
    agent: object,
    time_limit: float | None,
    stopped: Callable[[], bool],
) -> Iterator[BDOAEnv]:
    """Yield the preset's env. `auto` has a second, for agents that were made for `BDOAPlus-v0`."""
    if preset == "paper":
        yield BDOAEnv(instance, variant="paper", time_limit=time_limit)
        return
    if preset == "auto":
        env = AutoEnv(instance, time_limit, stopped)
        if _knows_features(agent, env):
            yield env
    budget = _PLUS_STANDARD_STEPS * standard_step(instance) if time_limit is None else None
    yield BDOAEnv(instance, variant="plus", budget=budget, time_limit=time_limit)


def _knows_features(agent: object, env: BDOAEnv) -> bool:
    """A user's own class may rely on the features of `BDOAPlus-v0`, unless it names others."""
    if isinstance(agent, str | os.PathLike) or type(agent).__module__.startswith("bdoa."):
        return True
    space = getattr(agent, "observation_space", None)
    return getattr(space, "shape", None) == env.observation_space.shape


def _first_fit(
    agent: str | os.PathLike[str] | Agent, envs: Iterable[BDOAEnv]
) -> tuple[BDOAEnv, Agent]:
    """Return the first env that the agent takes, and the agent ready for it."""
    refusals = []
    for env in envs:
        try:
            if isinstance(agent, str | os.PathLike):
                return env, make_agent(agent, env)
            return env, as_selector(agent).bind(env)
        except ValueError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _is_dearer(instance: Instance, found: Ints, initial: Ints) -> bool:
    """Compare exactly. Beside a huge cost, rounded sums can make a dearer cover look cheaper."""
    return math.fsum([*instance.costs[found], *-instance.costs[initial]]) > 0
