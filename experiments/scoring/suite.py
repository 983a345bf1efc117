"""A suite is a study file of one block, with the runs of its agents in a data file beside it.

Its `reference` names the controls. Each instance's reference cost is set when its first runs are
made, and then stands still, so that an agent can join without a change to the others' scores.
"""

import json
import lzma
import sys
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.checks import check_version
from bdoa.experiments.scoring.sampling import largest_instance, sample
from bdoa.experiments.study.jobs import Job, distinct
from bdoa.experiments.study.migration import migrate_keys
from bdoa.experiments.study.planning import expand_study, sources_of
from bdoa.experiments.study.results import best_known, frame_of, least_costs
from bdoa.experiments.study.runner import JobRunner, Tally, run_expansion
from bdoa.experiments.study.spec import Study, read_study
from bdoa.experiments.study.store import FinishedRun, Key, Plan, open_store
from bdoa.files import digest_of, write_file

VERSION = 3
WHOLE_INSTANCE = 1000  # so many runs go to a process together, which loads their instance once
_PROGRESS_DIGITS = 6


@dataclass(frozen=True)
class Suite:
    """`runs` hold the best cost over the budget, and neither covers nor times.

    `largest` is the fingerprint of the instance with the most rows, which an older file lacks.
    """

    plan: Plan
    configurations: dict[str, Any]
    runs: list[FinishedRun]
    definition: str
    largest: str | None
    references: dict[str, float]

    def frame(self) -> pd.DataFrame:
        """Return the runs as `load_results` does."""
        return frame_of(self.plan, self.configurations, self.runs, self.references)


def read_definition(path: Path) -> Study:
    study = read_study(path)
    block, *more = study.blocks
    settings, *others = block.settings.values()
    if more or others or block.solvers or len(block.metaheuristics) > 1:
        raise ValueError(f"{path}: a suite compares agents, in one block and under one setting")
    if "time_limit" in settings:
        raise ValueError(f"{path}: runs under a time limit do not replay, so a suite has none")
    return study


def read_suite(path: Path) -> Suite:
    suite = _read_suite(path)
    if suite.definition != _digest(read_definition(path)):
        raise ValueError(f"{path} has changed since its runs were made: run `bdoa study suite`")
    return suite


def write_suite(
    path: Path,
    store: Path,
    *,
    workers: int | None = None,
    progress: bool = True,
    references: dict[str, float] | None = None,
) -> Tally:
    """Make the runs that the data file lacks, and write it. `store` keeps them meanwhile.

    Kept runs hold only if a sample of them replays to the last digit; else all are made anew. To
    force that, delete the data file and the store. Another suite's `references` put both on one
    scale.
    """
    study = read_definition(path)
    expansion = expand_study(study)
    runner = JobRunner(workers, together=WHOLE_INSTANCE, progress=progress)
    earlier = _read_suite(path) if _data_file(path).is_file() else None
    runs = {run.key: run for run in earlier.runs} if earlier else {}
    if not _replay_exactly([job for job in expansion.jobs() if job.key in runs], runs, runner):
        print(f"The runs of {path} no longer replay: all are made anew.", file=sys.stderr)
        runs.clear()
        with open_store(store, create=True) as opened:
            opened.discard(expansion.configurations)
    (block,) = expansion.plan.blocks
    kept = {key.instance for _, _, key in block.runs() if key in runs}
    frozen = {each: earlier.references[each] for each in kept} if earlier else {}
    tally = run_expansion(expansion, store, runner, known=runs)
    tally.check(path)
    with open_store(store) as opened:
        runs = {run.key: compact(run) for run in opened.runs() if run.error is None} | runs
    planned = [runs[key] for _, _, key in block.runs()]
    traces: list[Any] = [run.trace for run in planned]
    data = {
        "version": VERSION,
        "definition": _digest(study),
        "plan": asdict(_without_paths(expansion.plan, study)),
        "largest": largest_instance(expansion.jobs()),
        "references": least_costs(planned) | best_known(block) | frozen | (references or {}),
        "configurations": expansion.descriptions,
        "curves": [[trace["progress"], trace["best_costs"]] for trace in traces],
    }
    write_file(_data_file(path), lzma.compress(json.dumps(data, separators=(",", ":")).encode()))
    return tally


def read_data(path: Path) -> Any:
    if not (file := _data_file(path)).is_file():
        raise ValueError(f"{file} is missing: `bdoa study suite {path}` makes it")
    try:
        data = json.loads(lzma.decompress(file.read_bytes()))
    except lzma.LZMAError as error:
        raise ValueError(f"{file} is damaged: {error}") from None
    check_version(file, data["version"], VERSION)
    if data["version"] == 1:
        data["configurations"] = dict(migrate_keys(data["configurations"], [data["plan"]]).values())
    return data


def _read_suite(path: Path) -> Suite:
    data = read_data(path)
    plan = Plan.from_json(data["plan"])
    keys = (key for _, _, key in plan.blocks[0].runs())
    runs = [_run_of(key, *curve) for key, curve in zip(keys, data["curves"], strict=True)]
    references = data.get("references") or least_costs(runs)  # before version 3, they were these
    described = data["configurations"], runs, data["definition"], data.get("largest")
    return Suite(plan, *described, references)


def compact(run: FinishedRun) -> FinishedRun:
    """Return what a suite keeps of a run."""
    assert run.trace
    progress = [round(share, _PROGRESS_DIGITS) for share in run.trace["progress"]]
    return _run_of(run.key, progress, run.trace["best_costs"])


def _run_of(key: Key, progress: list[float], best_costs: list[float]) -> FinishedRun:
    trace = {"progress": progress, "best_costs": best_costs}
    return FinishedRun(key, cost=best_costs[-1], trace=trace)


def _replay_exactly(jobs: list[Job], runs: dict[Key, FinishedRun], runner: JobRunner) -> bool:
    """Tell whether a sample of these jobs gives its runs to the last digit."""
    few = distinct(sample(jobs, runs))
    with closing(runner.make(few, "replaying" if few else None)) as replayed:
        return all(run.error is None and compact(run) == runs[run.key] for run in replayed)


def _without_paths(plan: Plan, study: Study) -> Plan:
    """Name the instances as the definition does, so that the data file can be passed on."""
    folder, (block,) = study.path.resolve().parent, plan.blocks
    written = {source: name for name, source in sources_of(study.blocks[0], folder)}
    instances = [replace(each, source=written[each.source]) for each in block.instances]
    return replace(plan, blocks=[replace(block, instances=instances)])


def _digest(study: Study) -> str:
    """A choice without wrappers counts as its label and spec alone, as stored suites have it."""
    block = asdict(study.blocks[0])
    for axis in ("metaheuristics", "agents", "solvers"):
        block[axis] = [choice if choice.wrappers else choice[:2] for choice in block[axis]]
    return digest_of(block)


def _data_file(path: Path) -> Path:
    return path.with_suffix(".json.xz")
