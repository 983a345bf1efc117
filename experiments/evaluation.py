"""A quick comparison: agents × instances × seeds, held in memory. A study is the durable kind."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

import pandas as pd
from rich.table import Table
from rich.text import Text

from bdoa.agents.environment import Wrap
from bdoa.agents.provenance import env_for, provenances
from bdoa.checks import check_count
from bdoa.experiments.study.comparison import Agents, labelled, run_agents
from bdoa.experiments.study.export import rows_to_csv
from bdoa.files import write_file
from bdoa.measures import sample_of
from bdoa.problem.sources import Source

__all__ = ["Evaluation", "Run", "Summary", "evaluate"]

VERSION = 1


@dataclass(frozen=True)
class Run:
    """`cost` is minus the objective if that is maximised."""

    instance: str
    agent: str
    seed: int
    cost: float
    seconds: float
    columns: list[int]


@dataclass(frozen=True)
class Summary:
    """One agent on one instance. RPD and CV are percentages, and None where they are undefined.

    `reference` is the best-known objective or, failing that, the best that any agent found here.
    """

    instance: str
    agent: str
    runs: int
    reference: float
    reference_is_best_known: bool
    best: float
    median: float
    mean: float
    best_rpd: float | None
    mean_rpd: float | None
    cv: float | None
    seconds: float


@dataclass(frozen=True)
class Evaluation:
    env_id: str
    runs: list[Run]
    summaries: list[Summary]

    def as_json(self) -> dict[str, Any]:
        return {"version": VERSION, **asdict(self)}

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the summaries to the file `path`."""
        write_file(path, rows_to_csv([asdict(summary) for summary in self.summaries]))

    def table(self) -> Table:
        table = Table(box=None, pad_edge=False, caption_justify="left")
        for heading in ("instance", "agent"):
            table.add_column(heading, overflow="fold")
        for heading in ("ref.", "best", "median", "RPD %", "mean\nRPD %", "CV %", "s/run"):
            table.add_column(heading, justify="right", no_wrap=True)
        previous = None
        for row in self.summaries:
            reference = f"{row.reference:.10g}{'' if row.reference_is_best_known else '*'}"
            first, previous = row.instance != previous, row.instance
            table.add_row(
                Text(row.instance if first else ""),
                Text(row.agent),
                reference if first else "",
                f"{row.best:.10g}",
                f"{row.median:.10g}",
                *map(_two_places, (row.best_rpd, row.mean_rpd, row.cv, row.seconds)),
            )
        if len({row.instance for row in self.summaries}) > 1:
            self._add_means(table)
        if not all(row.reference_is_best_known for row in self.summaries):
            table.caption = "* no best-known value: the best that any agent found here"
        return table

    def _add_means(self, table: Table) -> None:
        table.add_row()
        for place, agent in enumerate(dict.fromkeys(row.agent for row in self.summaries)):
            means = []
            for name in ("best_rpd", "mean_rpd", "cv", "seconds"):
                values = [getattr(row, name) for row in self.summaries if row.agent == agent]
                means.append(_two_places(None if None in values else fmean(values)))
            table.add_row("" if place else "mean", Text(agent), "", "", "", *means)


def evaluate(
    agents: Agents,
    instances: Sequence[Source] | Source,
    seeds: Sequence[int],
    *,
    env_id: str | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    jobs: int = 1,
    progress: bool = True,
    wrappers: Sequence[Wrap | str] = (),
    deterministic: bool | None = None,
) -> Evaluation:
    """Run each agent on each instance with each seed.

    Args:
        agents: a list of specs, or a dict of specs and agent objects by name. Each run has its own
            copy of an object.
        instances: names, paths, folders, globs, problems, or their `module.Class:option=value`.
        seeds: the episodes' seeds, the same for all agents.
        env_id: by default the env that the policies among the agents were trained on, or else
            `BDOA-v0`.
        env_kwargs: the env's arguments. By default they are those that the policies were trained
            with. Each run has its own copy of them.
        jobs: the number of processes. Without a time limit, the costs do not depend on it.
        progress: shows a bar on stderr.
        wrappers: functions that each take an env and return it wrapped, the innermost first.
            One may also be named, as `module.Class:option=value`.
        deterministic: as for `run_episode`. A spec's own `deterministic=` comes first.
    """
    check_count("jobs", jobs, 1)
    origins = provenances(agent for _, agent in labelled(agents))
    env_id, env_kwargs = env_for(origins, env_id, env_kwargs or {})
    options: dict[str, Any] = {"env_kwargs": env_kwargs, "workers": jobs, "progress": progress}
    options |= {"wrappers": wrappers, "deterministic": deterministic}
    frame = run_agents(agents, instances, seeds, env_id=env_id, seeding="shared", **options)
    columns = ["instance", "label", "seed", "cost", "seconds", "cover"]
    runs = [Run(*row) for row in frame[columns].itertuples(index=False)]
    return Evaluation(env_id, runs, list(_summaries(frame)))


def _summaries(frame: pd.DataFrame) -> Iterator[Summary]:
    for _, runs in frame.groupby(["instance", "label"], sort=False):
        first = runs.iloc[0]
        sample = sample_of(runs["objective"].tolist(), float(first["reference"]), first["maximize"])
        yield Summary(
            instance=first["instance"],
            agent=first["label"],
            runs=len(runs),
            reference=float(first["reference"]),
            reference_is_best_known=not math.isnan(first["best_known"]),
            best=sample.best,
            median=sample.median,
            mean=sample.mean,
            best_rpd=_defined(sample.best_rpd),
            mean_rpd=_defined(sample.mean_rpd),
            cv=_defined(sample.cv),
            seconds=fmean(runs["seconds"]),
        )


def _defined(value: float) -> float | None:
    return None if math.isnan(value) else value


def _two_places(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"
