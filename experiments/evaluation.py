"""A quick comparison: agents × instances × seeds, held in memory. A study is the durable kind."""

import csv
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from bdoa.agents import make_agent, run_episode
from bdoa.agents.environment import Layout, make_env
from bdoa.agents.policies.exported import read_policy
from bdoa.agents.policies.loading import POLICY
from bdoa.checks import check_count
from bdoa.envs.sources import Source
from bdoa.files import write_text
from bdoa.problem import Instance, best_known, expand, load

__all__ = ["Evaluation", "Run", "Summary", "evaluate"]

VERSION = 1
BANDITS = ("epsilon-greedy", "ucb", "thompson")
_SEEDS_PER_TASK = 4


@dataclass(frozen=True)
class Run:
    instance: str
    agent: str
    seed: int
    cost: float
    seconds: float
    columns: list[int]


@dataclass(frozen=True)
class Summary:
    """One agent on one instance. RPD and CV are percentages, and None where they are undefined.

    `reference` is the best-known cost or, failing that, the least that any agent found here.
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
        rows = [asdict(summary) for summary in self.summaries]
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(rows[0])
        writer.writerows(map(_inert, row.values()) for row in rows)
        write_text(path, text.getvalue())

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
            table.caption = "* no best-known cost: the least that any agent found here"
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
    agents: Sequence[str],
    instances: Sequence[Source],
    seeds: Sequence[int],
    *,
    env_id: str = "BDOA-v0",
    env_kwargs: Mapping[str, Any] | None = None,
    jobs: int = 1,
    progress: bool = True,
) -> Evaluation:
    """Run each agent, a spec of `make_agent`, on each instance with each seed.

    All agents get the same seeds. Without a time limit, the costs do not depend on `jobs`.
    """
    check_count("jobs", jobs, 1)
    if not (agents and instances and seeds):
        raise ValueError("an evaluation needs at least one agent, one instance and one seed")
    for seed in seeds:
        check_count("seed", seed, 0)
    env_kwargs = dict(env_kwargs or {})
    if "instance" in env_kwargs:
        raise ValueError("give instances apart from the env's options")
    agents = list(dict.fromkeys(map(os.fspath, agents)))
    loaded = _labelled(instances)
    env = make_env(env_id, env_kwargs)
    for agent in agents:  # so that a typo in the last does not waste the runs of the others
        make_agent(agent, env)
    tasks = [
        delayed(_run)(env_id, env_kwargs, label, instance, agent, seeds[at : at + _SEEDS_PER_TASK])
        for label, instance in loaded.items()
        for agent in agents
        for at in range(0, len(seeds), _SEEDS_PER_TASK)
    ]
    runs: list[Run] = []
    total = len(loaded) * len(agents) * len(seeds)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not progress) as bar:
        counter = bar.add_task("evaluating", total=total)
        for finished in Parallel(min(jobs, len(tasks)), return_as="generator")(tasks):
            runs += finished
            bar.advance(counter, len(finished))
    known = {label: best_known(instance) for label, instance in loaded.items()}
    return Evaluation(env_id, runs, list(summarize(runs, known)))


def summarize(runs: Sequence[Run], known: Mapping[str, float | None]) -> Iterator[Summary]:
    for instance, best_known_cost in known.items():
        here = [run for run in runs if run.instance == instance]
        reference = min(run.cost for run in here) if best_known_cost is None else best_known_cost
        for agent in dict.fromkeys(run.agent for run in here):
            costs = [run.cost for run in here if run.agent == agent]
            # Rounding may else put the mean of equal costs below them.
            best, mean = min(costs), max(fmean(costs), min(costs))
            yield Summary(
                instance=instance,
                agent=agent,
                runs=len(costs),
                reference=reference,
                reference_is_best_known=best_known_cost is not None,
                best=best,
                median=median(costs),
                mean=mean,
                best_rpd=_percent(best - reference, reference),
                mean_rpd=_percent(mean - reference, reference),
                cv=_percent(stdev(costs), mean) if len(costs) > 1 else None,
                seconds=fmean(run.seconds for run in here if run.agent == agent),
            )


def default_instances() -> list[str]:
    """Return a small, a medium and a large instance: OR-Library's if present, else generated."""
    public = ["scp41", "scpa1", "scpnrg1"]
    try:
        for name in public:
            load(name)
    except (ValueError, OSError):
        return ["gen-4-0", "gen-a-0", "gen-nrg-0"]
    return public


def default_agents(env: Any) -> list[str]:
    """Return the newest policy under runs/ and the shipped one if they fit, then the bandits."""
    # Only exported policies are picked up unasked, since a zip can run code.
    trained = [*Path("runs").glob(f"*/{POLICY}"), *Path("runs").glob(f"*/*/{POLICY}")]
    trained.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    newest = next((path for path in trained if _fits(path, Layout.of(env))), None)
    agents = [str(newest.parent)] if newest else []
    try:
        make_agent("pretrained", env)
    except ValueError:
        return [*agents, *BANDITS, "uniform"]
    return [*agents, "pretrained", *BANDITS, "uniform"]


def controls(env: Any) -> list[str]:
    return ["uniform", *(f"fixed:{name}" for name in Layout.of(env).operators)]


def _fits(path: Path, layout: Layout) -> bool:
    try:
        return read_policy(path).misfit(layout) is None
    except (ValueError, OSError):
        return False


def _labelled(sources: Sequence[Source]) -> dict[str, Instance]:
    """Load instances under their names, numbering those that share one."""
    labelled: dict[str, Instance] = {}
    listed = [each for one in sources for each in (expand([one]) if type(one) is str else [one])]
    for source in {id(one) if isinstance(one, Instance) else one: one for one in listed}.values():
        instance = load(source)
        label, copies = instance.name, 1
        while label in labelled:
            copies += 1
            label = f"{instance.name} ({copies})"
        labelled[label] = instance
    return labelled


def _run(
    env_id: str,
    env_kwargs: dict[str, Any],
    label: str,
    instance: Instance,
    spec: str,
    seeds: Sequence[int],
) -> list[Run]:
    _load_kernels(env_id)
    env = make_env(env_id, {**env_kwargs, "instance": instance})
    agent = make_agent(spec, env)
    episodes = ((int(seed), run_episode(env, agent, seed)) for seed in seeds)
    return [
        Run(label, spec, seed, episode.cost, episode.seconds, episode.columns.tolist())
        for seed, episode in episodes
    ]


@cache
def _load_kernels(env_id: str) -> None:
    """Keep Numba's start-up out of the first agent's time, and out of its time limit."""
    env = make_env(env_id, {"instance": "gen-4-0"})
    env.reset(seed=0)
    for action in range(len(Layout.of(env).operators)):
        if env.step(action)[2]:
            env.reset()


def _percent(part: float, whole: float) -> float | None:
    if part == 0:
        return 0.0
    return 100 * part / whole if whole else None


def _two_places(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _inert(cell: object) -> object:
    """Keep a spreadsheet from reading a name as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
