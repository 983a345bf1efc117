"""A study of one block that is given from Python, as by `evaluate` and `score`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.agents.environment import Wrap
from bdoa.agents.specs import AgentLike
from bdoa.checks import check_count
from bdoa.experiments.study.planning import Expansion, planned, with_agents
from bdoa.experiments.study.recipes import Recipe, for_problems
from bdoa.experiments.study.results import frame_of, load_results
from bdoa.experiments.study.runner import JobRunner, run_expansion
from bdoa.experiments.study.store import (
    FinishedRun,
    Plan,
    PlannedBlock,
    PlannedEntry,
    PlannedInstance,
)
from bdoa.ids import format_of
from bdoa.problem.sources import Source, as_list
from bdoa.user.problems import load_each

Agents = Sequence[str | os.PathLike[str]] | Mapping[str, AgentLike]

_RUNS_TOGETHER = 4


def run_agents(
    agents: Agents,
    instances: Sequence[Source] | Source,
    seeds: Sequence[int],
    *,
    env_id: str,
    env_kwargs: Mapping[str, Any] | None = None,
    seeding: str = "per-instance",
    gap_to: str = "best-known",
    store: Path | None = None,
    workers: int | None = 1,
    progress: bool = True,
    wrappers: Sequence[Wrap | str] = (),
    deterministic: bool | None = None,
) -> pd.DataFrame:
    """Return the runs of each agent on each instance with each seed, as `load_results` does.

    `agents` are specs, or specs and objects by label. A `store` keeps the runs of specs, and those
    that it holds are not made again. `seeding` and `gap_to` are a study file's.
    """
    instances = as_list(instances)
    if not (len(agents) and len(instances) and len(seeds)):
        raise ValueError("an evaluation needs at least one agent, one instance and one seed")
    for seed in seeds:
        check_count("seed", seed, 0)
    if "instance" in (arguments := dict(env_kwargs or {})):
        raise ValueError("give instances apart from the env's options")
    bare = Recipe(
        env_id, arguments, seeding=seeding, wrappers=wrappers, deterministic=deterministic
    )
    loaded = load_each(instances, format := format_of(env_id))
    bare = for_problems(bare, (each.portable for each in loaded), format)
    block = PlannedBlock(
        "", "", [*_named(map(planned, loaded))], [], list(map(int, seeds)), [], gap_to
    )
    plan = Plan(store.stem if store else "evaluating", "", False, [block])
    held = {each.fingerprint: each.portable for each in loaded}
    expansion = Expansion.of(plan, [recipes_of(bare, labelled(agents))], bool(store), held)
    runner = JobRunner(workers, together=_RUNS_TOGETHER, progress=progress)
    if store is None:
        return frame_of(expansion.plan, expansion.descriptions, runs_of(expansion, runner))
    run_expansion(expansion, store, runner).check(store)
    return load_results(store)


def runs_of(expansion: Expansion, runner: JobRunner) -> Iterable[FinishedRun]:
    return runner.make(expansion.jobs(), expansion.plan.title)


def recipes_of(
    bare: Recipe, agents: Iterable[tuple[str, AgentLike]]
) -> list[tuple[PlannedEntry, Recipe]]:
    """Return the recipe with each labelled agent. One that is named twice counts once."""
    recipes = {
        (label, recipe.policy, recipe.agent): (PlannedEntry(label, "", agent=label), recipe)
        for label, recipe in with_agents(bare, agents, Path.cwd())
    }
    return list(recipes.values())


def labelled(agents: Agents) -> Iterable[tuple[str, AgentLike]]:
    if isinstance(agents, Mapping):
        return [(str(label), agent) for label, agent in agents.items()]
    if isinstance(agents, str) or not all(isinstance(each, str | os.PathLike) for each in agents):
        raise ValueError('agents are a list of specs, or a dict such as {"mine": agent}')
    return [(os.fspath(spec), spec) for spec in agents]


def _named(instances: Iterable[PlannedInstance]) -> Iterator[PlannedInstance]:
    """Number the instances that share a name."""
    names: Counter[str] = Counter()
    for instance in instances:
        label = instance.name
        while label in names:
            names[instance.name] += 1
            label = f"{instance.name} ({names[instance.name]})"
        names[label] = 1
        yield replace(instance, name=label)
