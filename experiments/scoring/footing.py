"""Checks that a suite's stored runs are those that its definition gives here and today."""

import warnings
from dataclasses import replace
from pathlib import Path

from bdoa.experiments.scoring.sampling import sample
from bdoa.experiments.scoring.suite import Suite
from bdoa.experiments.study.jobs import Case, Configuration, Job
from bdoa.experiments.study.planning import configurations_of, files_format, sources_of
from bdoa.experiments.study.replay import first_stale
from bdoa.experiments.study.runner import JobRunner
from bdoa.experiments.study.spec import Block
from bdoa.experiments.study.store import PlannedEntry, PlannedInstance
from bdoa.problem.catalogue import find_entry, locate
from bdoa.problem.sources import load_problem
from bdoa.user.classes import names_class
from bdoa.user.problems import fingerprint_of

_OUR_AGENTS_REPLAYED = 3  # ours all run on one search, so a few of them stand for the rest


def located(path: Path, definition: Block, suite: Suite) -> Suite:
    """Return the suite with its instance files where they lie now. They are known by content."""
    (block,) = suite.plan.blocks
    sources = list(sources_of(definition, path.resolve().parent))
    names = {name for name, source in sources if name == source and not Path(source).is_absolute()}
    paths, format = (
        (source for _, source in sources if source not in names),
        files_format(definition),
    )
    files = {fingerprint_of(load_problem(source, format)): source for source in paths}
    instances: list[PlannedInstance] = []
    for each in block.instances:
        if each.fingerprint in files:
            instances.append(replace(each, source=files.pop(each.fingerprint)))
        elif each.source not in names:
            raise _out_of_date(path, f"the instance {each.name} has changed or is gone")
        else:
            instances.append(each)
            if (entry := find_entry(each.source)) and not locate(entry.file):
                load_problem(each.source)  # says how to fetch it, before any run is made
    if files:
        raise _out_of_date(path, f"it has no runs on {next(iter(files.values()))}")
    return replace(suite, plan=replace(suite.plan, blocks=[replace(block, instances=instances)]))


def check_replays(path: Path, definition: Block, suite: Suite, workers: int | None) -> None:
    """Replay a few runs; and every run of a configuration whose code or files are not as stored."""
    (block,), stored = suite.plan.blocks, {run.key: run for run in suite.runs}
    today = _configurations_today(path, definition, block.entries)
    jobs: list[Job] = []
    changed: list[Job] = []
    runs, names = {}, {}
    for instance, entry, key in block.runs():
        if now := today.get(entry):
            job = now.job(Case(instance.source, key.instance, key.seed))
            jobs.append(job)
            changed += [job] * (now.digest != entry.digest)
            runs[job.key], names[job.key] = stored[key], f"{entry.label} on {instance.name}"
    drawn = sample(jobs, runs, suite.largest)
    users = [job for job in drawn[1:] if job.recipe.classes]
    ours = [job for job in drawn[1:] if not job.recipe.classes]
    few = [*drawn[:1], *users, *ours[:_OUR_AGENTS_REPLAYED]]
    stale = first_stale(few, runs, JobRunner(1).make)
    if stale := stale or first_stale(changed, runs, JobRunner(workers).make):
        cause = f"the run of {names[stale.key]} no longer replays"
        if any(map(names_class, stale.recipe.parts()[1:])):
            cause += " (on BDOAPlus-v1, an operator of yours replays only if it declares `work`)"
        raise _out_of_date(path, cause)


def _configurations_today(
    path: Path, definition: Block, stored: list[PlannedEntry]
) -> dict[PlannedEntry, Configuration]:
    """Pair the stored entries with today's configurations, in their order under each label."""
    by_label: dict[str, dict[str, Configuration]] = {}
    lacking = set()
    for choice in definition.agents:
        alone = replace(definition, agents=[choice])
        try:
            for entry, recipe in configurations_of(alone, path.resolve().parent):
                made = Configuration.of(recipe, stored=True)
                by_label.setdefault(entry.label, {})[made.digest] = made
        except (ValueError, OSError, ImportError) as error:
            # A suite may be passed on without the policies that it compares.
            lacking.add(choice.label)
            warnings.warn(f"the runs of {choice.label} are taken on trust: {error}", stacklevel=4)
    paired: dict[PlannedEntry, Configuration] = {}
    for label in by_label.keys() - lacking:
        then = [entry for entry in stored if entry.label == label]
        if len(then) != len(by_label[label]):
            raise _out_of_date(path, f"it has other runs than {label} stands for")
        paired.update(zip(then, by_label[label].values(), strict=True))
    return paired


def _out_of_date(path: Path, cause: str) -> ValueError:
    return ValueError(f"the suite {path} is out of date: {cause}. `bdoa study suite` renews it")
