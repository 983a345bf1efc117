"""Runs one agent on a suite, and sets it beside the suite's own."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bdoa.agents.environment import Wrap
from bdoa.agents.provenance import provenances
from bdoa.agents.specs import AgentLike
from bdoa.checks import check_count
from bdoa.experiments.scoring.footing import check_replays, located
from bdoa.experiments.scoring.result import YOURS, Score, best_other, shown_name
from bdoa.experiments.scoring.shipped import find_suite
from bdoa.experiments.scoring.suite import WHOLE_INSTANCE, compact, read_definition, read_suite
from bdoa.experiments.study.comparison import recipes_of, runs_of
from bdoa.experiments.study.planning import Expansion, recipe_of
from bdoa.experiments.study.plots import mean_gap
from bdoa.experiments.study.pooling import member_names
from bdoa.experiments.study.results import frame_of, start_of
from bdoa.experiments.study.runner import JobRunner
from bdoa.experiments.study.statistics import wilcoxon
from bdoa.experiments.study.verdict import (
    by_family,
    by_instance,
    contrast,
    families_of,
    integrals,
    ranked,
)

_GRID = np.linspace(0, 1, 201)
_FIGURES = (
    *("value", "low", "high", "ratio", "ratio_low", "ratio_high", "p"),
    *("geometric_mean", "geometric_ratio"),
)


def score(
    agent: AgentLike | Sequence[AgentLike],
    *,
    env_id: str | None = None,
    suite: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: bool = True,
    wrappers: Sequence[Wrap | str] = (),
    deterministic: bool | None = None,
) -> Score:
    """Run an agent on a suite. The others' runs are stored with the suite.

    A few of those are replayed first, and a suite whose runs no longer hold is refused.

    Args:
        agent: an object, or a spec or path as for `make_agent`. A list of them, such as one run
            for each training seed, is pooled into one row, whose interval covers their spread. Each
            also gets its own row and column.
        env_id: the env whose shipped suite is meant: by default the one that the agent was trained
            on, the one that has the suite, or else `BDOARepairs-v0`.
        suite: a shipped one, with or without its version, or the path of your own, which names its
            env itself. By default it is the env's first.
        jobs: the number of processes, by default one per core.
        progress: shows a bar on stderr.
        wrappers: functions that each take an env and return it wrapped, the innermost first. They
            are for this agent alone.
        deterministic: as for `run_episode`.
    """
    if jobs is not None:
        check_count("jobs", jobs, 1)
    members: list[Any] = list(agent) if isinstance(agent, list | tuple) else [agent]
    if not members:
        raise ValueError("the list of agents to score is empty")
    if suite is not None and Path(suite).suffix == ".toml":
        path = Path(suite)
    else:
        path = find_suite(None if suite is None else os.fspath(suite), env_id, provenances(members))
    (definition,) = read_definition(path).blocks
    others = located(path, definition, read_suite(path))
    (block,), (settings,) = others.plan.blocks, definition.settings.values()
    move, folder = definition.metaheuristics[0].spec, path.resolve().parent
    bare = recipe_of(definition, settings, move, folder)
    bare = replace(bare, wrappers=[*bare.wrappers, *wrappers], deterministic=deterministic)
    recipes = recipes_of(bare, ((str(number), each) for number, each in enumerate(members)))
    outline = replace(others.plan, blocks=[replace(block, references=[])])
    expansion = Expansion.of(outline, [recipes], stored=False)
    check_replays(path, definition, others, jobs)
    runner = JobRunner(jobs, together=WHOLE_INSTANCE, progress=progress)
    runs = map(compact, runs_of(expansion, runner))
    own = frame_of(expansion.plan, expansion.descriptions, runs, others.references)
    names = (
        os.fspath(each) if isinstance(each, str | os.PathLike) else type(each).__name__
        for each in members
    )
    name = ", ".join(dict.fromkeys(names))
    return _score(own, others.frame(), block.references, bare.env_id, path, name)


def _score(
    own: pd.DataFrame, others: pd.DataFrame, controls: list[str], env_id: str, path: Path, name: str
) -> Score:
    names = member_names(YOURS, own["label"].nunique())
    own = own.assign(label=YOURS, member=[names[int(number)] for number in own["label"]])
    runs = pd.concat([own, others], ignore_index=True)
    values = integrals(runs)
    best = str(values[controls].mean().idxmin())
    ranking = _plain_names(ranked(values, best).drop(columns="Holm p"))
    ranking["rpd"] = ranking["agent"].map(by_instance(runs, "rpd").mean())
    ranking["control"] = ranking["agent"].isin(controls)
    (figures,) = ranking[ranking["agent"] == YOURS].to_dict("records")
    members = tuple(values[names].mean().tolist())

    verdict = f"On {env_id}'s suite {path.stem}, the primal integral of {shown_name(name, values)} "
    verdict += contrast(values, YOURS, best, figures["p"], best)
    if len(members) > 1:
        verdict += (
            f" That pools {len(members)} agents, from {min(members):.3g}% to {max(members):.3g}%, "
            "and the interval covers their spread."
        )
    if (leader := best_other(ranking, values)) != best:
        p = wilcoxon(values[YOURS], values[leader]).p
        verdict += f"\nThe suite's best agent is {leader}. Your primal integral "
        verdict += contrast(values, YOURS, leader, p)

    families = by_family(values, families_of(own), [YOURS], best)
    curves = {label: mean_gap(each, _GRID) for label, each in runs.groupby("label", sort=False)}
    start = start_of(own["configuration"].iloc[0])
    return Score(
        env_id=env_id,
        suite=path.stem,
        agent=name,
        best_control=best,
        verdict=verdict,
        ranking=ranking,
        instances=values,
        members=members,
        families=_plain_names(families).drop(columns="agent"),
        curves=pd.DataFrame(curves, _GRID),
        start=start,
        **{key: figures[key] for key in _FIGURES},
    )


def _plain_names(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns={"Configuration": "agent"})
    return table.rename(columns=lambda name: name.lower().replace(" ", "_"))
