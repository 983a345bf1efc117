"""Runs one agent on a suite, and sets it beside the suite's own."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.table import Table
from rich.text import Text

from bdoa.agents.environment import Wrap
from bdoa.agents.specs import AgentLike, trained_env
from bdoa.checks import check_count
from bdoa.experiments.scoring.footing import check_replays, located
from bdoa.experiments.scoring.replay import compact
from bdoa.experiments.scoring.suite import (
    WHOLE_INSTANCE,
    find_suite,
    read_definition,
    read_suite,
)
from bdoa.experiments.study.comparison import enter_agents, run_in_memory
from bdoa.experiments.study.planning import Expansion
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.results import frame_of
from bdoa.experiments.study.verdict import contrast, ranked

VERSION = 1
_YOURS = "your agent"


@dataclass(frozen=True, eq=False)
class Score:
    """An agent's mean primal integral in %, with its 95% interval. Less is better.

    Attributes:
        ratio: `value` over that of `best_control`. `p` is Wilcoxon's, paired by instance.
        verdict: the same in a sentence.
        ranking: these figures and the final `rpd` for every agent, the best first.
        instances: each agent's primal integral on each instance.
    """

    env_id: str
    suite: str
    agent: str
    value: float
    low: float
    high: float
    best_control: str
    ratio: float
    p: float
    verdict: str = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    instances: pd.DataFrame = field(repr=False)

    def as_json(self) -> dict[str, Any]:
        frames = {"ranking": self.ranking.to_dict("records"), "instances": self.instances.to_dict()}
        text = json.dumps({"version": VERSION, **vars(self), **frames})
        return dict(json.loads(text, parse_constant=lambda _: None))  # JSON has no NaN

    def table(self) -> Table:
        table = Table(box=None, pad_edge=False)
        table.add_column("", justify="right")
        table.add_column("agent", overflow="fold")
        headings = "primal\nintegral %", "95%\ninterval", "final\nRPD %", "over best\ncontrol", "p"
        for heading in headings:
            table.add_column(heading, justify="right", no_wrap=True)
        for row in self.ranking.to_dict("records"):
            tested = row["agent"] != self.best_control
            table.add_row(
                str(row["rank"]),
                Text(row["agent"] + " *" * row["control"]),
                f"{row['value']:.3f}",
                f"{row['low']:.2f} to {row['high']:.2f}",
                f"{row['rpd']:.3f}",
                *([f"{row['ratio']:.2f}", f"{row['p']:.2g}"] if tested else []),
                style="bold" if row["agent"] == _YOURS else None,
            )
        table.caption, table.caption_justify = "* a control", "left"
        return table


def score(
    agent: AgentLike,
    *,
    env_id: str | None = None,
    suite: str | os.PathLike[str] = "generated",
    jobs: int | None = None,
    progress: bool = True,
    wrappers: Sequence[Wrap] = (),
    deterministic: bool | None = None,
) -> Score:
    """Run an agent on a suite. The others' runs are stored with the suite.

    A few of those are replayed first, and a suite whose runs no longer hold is refused.

    Args:
        agent: an object, or a spec or path as for `make_agent`.
        env_id: the env whose shipped suite is meant: by default the one that the agent was trained
            on, or else `BDOAPlus-v1`.
        suite: a shipped one, with or without its version, or the path of your own, which names its
            env itself.
        jobs: the number of processes, by default one per core.
        progress: shows a bar on stderr.
        wrappers: functions that each take an env and return it wrapped, the innermost first. They
            are for this agent alone.
        deterministic: as for `run_episode`.
    """
    if jobs is not None:
        check_count("jobs", jobs, 1)
    path = find_suite(suite, env_id or trained_env([agent]) or "BDOAPlus-v1")
    (definition,) = read_definition(path).blocks
    others = located(path, definition, read_suite(path))
    (block,), (settings,) = others.plan.blocks, definition.settings.values()
    bare = Recipe(
        settings,
        definition.metaheuristics[0].spec,
        seeding=definition.seeding,
        wrappers=wrappers,
        deterministic=deterministic,
        folder=str(path.resolve().parent),
    )
    expansion = Expansion(replace(others.plan, blocks=[]), stored=False)
    expansion.plan.blocks.append(
        replace(block, entries=enter_agents(expansion, bare, [(_YOURS, agent)]))
    )
    check_replays(path, definition, others, jobs)
    runs = map(compact, run_in_memory(expansion, jobs, WHOLE_INSTANCE, progress))
    own = frame_of(expansion.plan, expansion.descriptions, runs, others.references)
    name = os.fspath(agent) if isinstance(agent, str | os.PathLike) else type(agent).__name__
    return _score(pd.concat([own, others.frame()]), block.references, bare.env_id, path, name)


def _score(runs: pd.DataFrame, controls: list[str], env_id: str, path: Path, agent: str) -> Score:
    values, rpds = (
        runs.pivot_table(measure, "instance", "label", sort=False)
        for measure in ("primal_integral", "rpd")
    )
    best = str(values[controls].mean().idxmin())
    ranking = ranked(values, best).drop(columns="Holm p").rename(columns=str.lower)
    ranking = ranking.rename(columns={"configuration": "agent"})
    ranking["rpd"] = ranking["agent"].map(rpds.mean())
    ranking["control"] = ranking["agent"].isin(controls)
    (own,) = ranking[ranking["agent"] == _YOURS].to_dict("records")
    rival = f"{best} (the best control)"
    standing = contrast(values.rename(columns={best: rival}), _YOURS, rival, own["p"])
    return Score(
        env_id=env_id,
        suite=path.stem,
        agent=agent,
        best_control=best,
        verdict=f"On {env_id}'s suite {path.stem}, the primal integral of {agent} {standing}.",
        ranking=ranking,
        instances=values,
        **{key: own[key] for key in ("value", "low", "high", "ratio", "p")},
    )
