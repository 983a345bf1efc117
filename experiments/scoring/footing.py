"""Checks that a suite's stored runs are those that its definition gives here and today."""

import warnings
from dataclasses import replace
from pathlib import Path

from bdoa.experiments.scoring.replay import first_stale, sample
from bdoa.experiments.scoring.suite import Suite, identity
from bdoa.experiments.study.planning import Expansion, configurations_of, sources_of
from bdoa.experiments.study.spec import Block
from bdoa.experiments.study.store import Entry, Key, PlannedInstance, Run
from bdoa.problem import load
from bdoa.problem.catalogue import find_entry, locate

_OUR_AGENTS_REPLAYED = 3  # ours all run on one search, so a few of them stand for the rest


def located(path: Path, definition: Block, suite: Suite) -> Suite:
    """Return the suite with its instance files where they lie now. They are known by content."""
    (block,) = suite.plan.blocks
    sources = list(sources_of(definition, path.resolve().parent))
    names = {name for name, source in sources if name == source and not Path(source).is_absolute()}
    files = {load(source).fingerprint: source for _, source in sources if source not in names}
    instances: list[PlannedInstance] = []
    for each in block.instances:
        if each.fingerprint in files:
            instances.append(replace(each, source=files.pop(each.fingerprint)))
        elif each.source not in names:
            raise _out_of_date(path, f"the instance {each.name} has changed or is gone")
        else:
            instances.append(each)
            if find_entry(each.source) and not locate(each.source):
                load(each.source)  # says how to fetch it, before any run is made
    if files:
        raise _out_of_date(path, f"it has no runs on {next(iter(files.values()))}")
    return replace(suite, plan=replace(suite.plan, blocks=[replace(block, instances=instances)]))


def check_replays(path: Path, definition: Block, suite: Suite, workers: int | None) -> None:
    """Replay a few runs; and every run of a configuration whose code or files are not as stored."""
    (block,) = suite.plan.blocks
    today = Expansion(replace(suite.plan, blocks=[]))
    pairs = _pair_entries(path, definition, block.entries, today)
    today.plan.blocks.append(replace(block, entries=[now for _, now in pairs]))
    stored = {run.key: run for run in suite.runs}
    runs: dict[Key, Run] = {
        key._replace(configuration=now.digest): stored[key]
        for then, now in pairs
        for _, _, key in replace(block, entries=[then]).runs()
    }
    changed = {
        now.digest
        for then, now in pairs
        if identity(suite.configurations[then.digest]) != identity(today.descriptions[now.digest])
    }
    jobs = today.jobs()
    drawn = sample(jobs, runs, suite.largest)
    users = [job for job in drawn[1:] if job.recipe.classes]
    ours = [job for job in drawn[1:] if not job.recipe.classes]
    few = [*drawn[:1], *users, *ours[:_OUR_AGENTS_REPLAYED]]
    rest = [job for job in jobs if job.key.configuration in changed]
    if stale := first_stale(few, runs, 1) or first_stale(rest, runs, workers):
        label = next(now.label for _, now in pairs if now.digest == stale.key.configuration)
        instance = next(each for each in block.instances if each.fingerprint == stale.key.instance)
        cause = f"the run of {label} on {instance.name} no longer replays"
        if stale.recipe.classes.keys() & {*stale.recipe.settings.get("operators", ())}:
            cause += " (on BDOAPlus-v1, an operator of yours replays only if it declares `work`)"
        raise _out_of_date(path, cause)


def _pair_entries(
    path: Path, definition: Block, stored: list[Entry], today: Expansion
) -> list[tuple[Entry, Entry]]:
    """Pair the stored configurations with today's, in their order under each label."""
    entries: list[Entry] = []
    lacking = set()
    for choice in definition.agents:
        alone = replace(definition, agents=[choice])
        try:
            entries += today.enter(configurations_of(alone, path.resolve().parent))
        except (ValueError, OSError, ImportError) as error:
            # A suite may be passed on without the policies that it compares.
            lacking.add(choice.label)
            warnings.warn(f"the runs of {choice.label} are taken on trust: {error}", stacklevel=4)
    pairs: list[tuple[Entry, Entry]] = []
    for label in dict.fromkeys(entry.label for entry in entries if entry.label not in lacking):
        then, now = (
            [*dict.fromkeys(e for e in side if e.label == label)] for side in (stored, entries)
        )
        if len(then) != len(now):
            raise _out_of_date(path, f"it has other runs than {label} stands for")
        pairs += zip(then, now, strict=True)
    return pairs


def _out_of_date(path: Path, cause: str) -> ValueError:
    return ValueError(f"the suite {path} is out of date: {cause}. `bdoa study suite` renews it")
