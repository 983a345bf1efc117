"""A suite is a study file of one block, with the runs of its agents in a data file beside it.

Its `reference` names the controls. The least cost of those runs is each instance's reference.
"""

import json
import lzma
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.checks import check_names, check_version
from bdoa.experiments.scoring.replay import (
    compact,
    largest_instance,
    replay_exactly,
    run_of,
    sample,
)
from bdoa.experiments.study.keys import digest_of
from bdoa.experiments.study.planning import Expansion, expand_study, sources_of
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.results import frame_of, least_costs
from bdoa.experiments.study.runner import Tally, run_expansion
from bdoa.experiments.study.spec import Study, read_study
from bdoa.experiments.study.store import Key, Plan, Run, open_store
from bdoa.files import write_file
from bdoa.ids import RECORDS, find_record

VERSION = 1
SHIPPED = Path(__file__).with_name("suites")
WHOLE_INSTANCE = 1000  # so many runs go to a process together, which loads their instance once


@dataclass(frozen=True)
class Suite:
    """`runs` hold the best cost over the budget, and neither covers nor times.

    `largest` is the fingerprint of the instance with the most rows, which an older file lacks.
    """

    plan: Plan
    configurations: dict[str, Any]
    runs: list[Run]
    definition: str
    largest: str | None

    @property
    def references(self) -> dict[str, float]:
        return least_costs(self.runs)

    def frame(self) -> pd.DataFrame:
        """Return the runs as `load_results` does."""
        return frame_of(self.plan, self.configurations, self.runs, self.references)


def is_own(suite: str | os.PathLike[str]) -> bool:
    return Path(suite).suffix == ".toml"


def find_suite(suite: str | os.PathLike[str], env_id: str, operators: Sequence[str] = ()) -> Path:
    """Return a `.toml` path itself, or else the shipped suite `NAME-VERSION`, or NAME's newest.

    `generated` is the default suite of the id, or of the one that has these `operators`.
    """
    if is_own(suite):
        return Path(suite)
    env_id = env_id.rpartition(":")[2]
    check_names("env", [env_id], [name for name, record in RECORDS.items() if record.suites])
    record = RECORDS[env_id]
    named = _by_name(stem for each in record.family for stem in each.suites)
    usual = (find_record(env_id, operators) or record).suites[0]
    named["generated"] = named[usual.rpartition("-")[0]]
    check_names(f"suite of {env_id}", [os.fspath(suite)], named)
    return SHIPPED / record.base.env_id / f"{named[os.fspath(suite)]}.toml"


def env_of_suite(suite: str | os.PathLike[str]) -> str | None:
    """Return the id that a suite's file names, or the only one that ships a suite of this name."""
    if is_own(suite):
        (settings,) = read_definition(Path(suite)).blocks[0].settings.values()
        return Recipe(settings).env_id
    found = {each.base.env_id for each in RECORDS.values() if suite in _by_name(each.suites)}
    return found.pop() if len(found) == 1 else None


@cache
def shipped_instances() -> dict[str, str]:
    """Return the name of a shipped suite for the fingerprint of each instance that one holds."""
    return {
        instance["fingerprint"]: path.stem
        for path in sorted(Path(__file__).with_name("suites").glob("*/*.toml"))
        for instance in _read_json(path)["plan"]["blocks"][0]["instances"]
    }


def _by_name(stems: Iterable[str]) -> dict[str, str]:
    ordered = sorted(stems, key=lambda stem: int(stem.rpartition("-")[2]))
    return {stem.rpartition("-")[0]: stem for stem in ordered} | {stem: stem for stem in ordered}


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
    suite = _read_data(path)
    if suite.definition != _digest(read_definition(path)):
        raise ValueError(f"{path} has changed since its runs were made: run `bdoa study suite`")
    return suite


def write_suite(
    path: Path, store: Path, *, workers: int | None = None, progress: bool = True
) -> Tally:
    """Make the runs that the data file lacks, and write it. `store` keeps them meanwhile.

    Kept runs hold only if a sample of them replays to the last digit; else all are made anew. To
    force that, delete the data file and the store.
    """
    study = read_definition(path)
    expansion = expand_study(study)
    runs = runs_by_key(_read_data(path), expansion) if _data_file(path).is_file() else {}
    runs = runs if _hold(_data_file(path), runs, expansion, workers, progress) else {}
    with open_store(store, create=True) as opened:
        wanted = {job.key for job in expansion.jobs()} - runs.keys()
        kept = {run.key: compact(run) for run in opened.runs() if run.trace and run.key in wanted}
        if not _hold(store, kept, expansion, workers, progress):
            opened.discard(kept)
    tally = run_expansion(
        expansion, store, workers=workers, progress=progress, together=WHOLE_INSTANCE, known=runs
    )
    tally.check(path)
    with open_store(store) as opened:
        runs = {run.key: compact(run) for run in opened.runs() if run.error is None} | runs
    traces: list[Any] = [runs[key].trace for _, _, key in expansion.plan.blocks[0].runs()]
    data = {
        "version": VERSION,
        "definition": _digest(study),
        "plan": _without_paths(expansion.plan, study).as_json(),
        "largest": largest_instance(expansion.jobs()),
        "configurations": expansion.descriptions,
        "curves": [[trace["progress"], trace["best_costs"]] for trace in traces],
    }
    write_file(_data_file(path), lzma.compress(json.dumps(data, separators=(",", ":")).encode()))
    return tally


def identity(description: dict[str, Any]) -> str:
    """Return a configuration's digest, whatever bdoa made its runs."""
    return digest_of(description | {"bdoa": None})


def runs_by_key(suite: Suite, expansion: Expansion) -> dict[Key, Run]:
    """Return a suite's runs under the keys that they have today, whatever bdoa made them."""
    today = {identity(each): digest for digest, each in expansion.descriptions.items()}
    now = {digest: today.get(identity(each)) for digest, each in suite.configurations.items()}
    keyed = {
        run.key._replace(configuration=digest): run
        for run in suite.runs
        if (digest := now[run.key.configuration])
    }
    return {key: Run(key, cost=run.cost, trace=run.trace) for key, run in keyed.items()}


def _read_json(path: Path) -> Any:
    if not (file := _data_file(path)).is_file():
        raise ValueError(f"{file} is missing: `bdoa study suite {path}` makes it")
    try:
        data = json.loads(lzma.decompress(file.read_bytes()))
    except lzma.LZMAError as error:
        raise ValueError(f"{file} is damaged: {error}") from None
    check_version(file, data["version"], VERSION)
    return data


def _read_data(path: Path) -> Suite:
    data = _read_json(path)
    plan = Plan.from_json(data["plan"])
    keys = (key for _, _, key in plan.blocks[0].runs())
    runs = [run_of(key, *curve) for key, curve in zip(keys, data["curves"], strict=True)]
    return Suite(plan, data["configurations"], runs, data["definition"], data.get("largest"))


def _hold(
    source: Path, runs: dict[Key, Run], expansion: Expansion, workers: int | None, progress: bool
) -> bool:
    """Tell whether a sample of earlier runs replays."""
    jobs = [job for job in expansion.jobs() if job.key in runs]
    holds = replay_exactly(sample(jobs, runs), runs, workers, progress)
    if not holds:
        print(f"The runs of {source} no longer replay: all are made anew.", file=sys.stderr)
    return holds


def _without_paths(plan: Plan, study: Study) -> Plan:
    """Name the instances as the definition does, so that the data file can be passed on."""
    folder, (block,) = study.path.resolve().parent, plan.blocks
    written = {source: name for name, source in sources_of(study.blocks[0], folder)}
    instances = [replace(each, source=written[each.source]) for each in block.instances]
    return replace(plan, blocks=[replace(block, instances=instances)])


def _digest(study: Study) -> str:
    return digest_of(asdict(study.blocks[0]))


def _data_file(path: Path) -> Path:
    return path.with_suffix(".json.xz")
