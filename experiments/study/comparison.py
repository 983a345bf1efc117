"""A study of one block that is given from Python. `evaluate` and the learning stages call it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.agents.environment import Wrap
from bdoa.agents.specs import AgentLike
from bdoa.checks import check_count
from bdoa.envs.sources import Source
from bdoa.experiments.study.planning import Expansion, planned, with_agents
from bdoa.experiments.study.recipes import Recipe, recipe_for
from bdoa.experiments.study.results import frame_of, load_results
from bdoa.experiments.study.runner import make_runs, run_expansion
from bdoa.experiments.study.store import Entry, Plan, PlannedBlock, PlannedInstance, Run
from bdoa.problem import Instance, expand, load
from bdoa.problem.catalogue import files_of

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
    wrappers: Sequence[Wrap] = (),
    deterministic: bool | None = None,
) -> pd.DataFrame:
    """Return the runs of each agent on each instance with each seed, as `load_results` does.

    `agents` are specs, or specs and objects by label. A `store` keeps the runs of specs, and those
    that it holds are not made again. `seeding` and `gap_to` are a study file's.
    """
    instances = [instances] if isinstance(instances, str | os.PathLike | Instance) else instances
    if not (len(agents) and len(instances) and len(seeds)):
        raise ValueError("an evaluation needs at least one agent, one instance and one seed")
    for seed in seeds:
        check_count("seed", seed, 0)
    if "instance" in (env_kwargs or {}):
        raise ValueError("give instances apart from the env's options")
    title = store.stem if store else "evaluating"
    expansion = Expansion(Plan(title, "", False, []), stored=store is not None)
    bare = recipe_for(env_id, dict(env_kwargs or {}))
    bare = replace(bare, seeding=seeding, wrappers=wrappers, deterministic=deterministic)
    entries = enter_agents(expansion, bare, labelled(agents))
    axes = _hold(expansion, instances), entries, list(map(int, seeds))
    expansion.plan.blocks.append(PlannedBlock("", "", *axes, [entries[0].label], gap_to))
    if store is None:
        runs = run_in_memory(expansion, workers, _RUNS_TOGETHER, progress)
        return frame_of(expansion.plan, expansion.descriptions, runs)
    tally = run_expansion(
        expansion, store, workers=workers, progress=progress, together=_RUNS_TOGETHER
    )
    tally.check(store)
    return load_results(store)


def enter_agents(
    expansion: Expansion, bare: Recipe, agents: Iterable[tuple[str, AgentLike]]
) -> list[Entry]:
    recipes = {
        (label, recipe.policy, recipe.agent): (Entry(label, "", agent=label), recipe)
        for label, recipe in with_agents(bare, agents, Path.cwd())
    }
    if expansion.stored and any(recipe.own is not None for _, recipe in recipes.values()):
        raise ValueError("a store cannot tell agent objects apart: name a policy or a class")
    if expansion.stored and (bare.wrappers or bare.deterministic is not None):
        raise ValueError("a store's keys hold neither wrappers nor `deterministic`")
    return expansion.enter(recipes.values())


def run_in_memory(
    expansion: Expansion, workers: int | None, together: int, progress: bool
) -> list[Run]:
    title = expansion.plan.title if progress else None
    return list(make_runs(expansion.jobs(), workers, None, together, title))


def labelled(agents: Agents) -> Iterable[tuple[str, AgentLike]]:
    if isinstance(agents, Mapping):
        return [(str(label), agent) for label, agent in agents.items()]
    if isinstance(agents, str) or not all(isinstance(each, str | os.PathLike) for each in agents):
        raise ValueError('agents are a list of specs, or a dict such as {"mine": agent}')
    return [(os.fspath(spec), spec) for spec in agents]


def _hold(expansion: Expansion, sources: Sequence[Source]) -> list[PlannedInstance]:
    """Load instances under their names, numbering those that share one."""
    by_label: dict[str, PlannedInstance] = {}
    listed = [each for one in sources for each in expanded(one)]
    for source in {id(one) if isinstance(one, Instance) else one: one for one in listed}.values():
        instance = load(source)
        label, copies = instance.name, 1
        while label in by_label:
            copies += 1
            label = f"{instance.name} ({copies})"
        name = source if isinstance(source, str) else ""
        by_label[label] = replace(planned(instance, name), name=label)
        expansion.held[by_label[label].fingerprint] = instance
    return list(by_label.values())


def expanded(source: Source) -> Sequence[Source]:
    return expand([source]) if type(source) is str else files_of(source) or [source]
