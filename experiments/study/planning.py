"""Expands a study into runs. Everything is built once here, so a mistake shows before any run."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from bdoa.agents.specs import SCHEMES
from bdoa.experiments.study.names import check_names
from bdoa.experiments.study.recipes import Recipe, build, digest_of, make_env
from bdoa.experiments.study.spec import Block, Choice, Study
from bdoa.experiments.study.store import Entry, Plan, PlannedBlock, PlannedInstance
from bdoa.experiments.study.worker import Job
from bdoa.problem import expand, load
from bdoa.problem.catalogue import identify
from bdoa.problem.generators import parse_generated_name

_EVERY_OPERATOR = "fixed:*"
_AGENT_NAMES = (*SCHEMES, "fixed", "mixture", "pretrained")


@dataclass(frozen=True)
class Expansion:
    """The plan, each configuration's description by digest, and each distinct run once."""

    plan: Plan
    descriptions: dict[str, Any]
    jobs: list[Job]


def expand_study(study: Study) -> Expansion:
    try:
        return _expand(study)
    except ValueError as error:
        raise ValueError(f"{study.path}: {error}") from None


def _expand(study: Study) -> Expansion:
    folder, read = study.path.resolve().parent, cache(_read_instance)
    recipes: dict[str, Recipe] = {}
    descriptions: dict[str, Any] = {}
    blocks = []
    for block in study.blocks:
        entries = []
        for entry, recipe in _configurations(block, folder):
            description = build(recipe)[1]
            digest = digest_of(description)
            recipes[digest], descriptions[digest] = recipe, description
            entries.append(replace(entry, digest=digest))
        entries = list({(entry.label, entry.digest): entry for entry in entries}.values())
        references = block.references or [entries[0].label]
        check_names("reference", references, list(dict.fromkeys(each.label for each in entries)))
        instances = _instances(block, folder, read)
        blocks.append(
            PlannedBlock(block.name, block.description, instances, entries, block.seeds, references)
        )
    jobs = {
        key: Job(key, recipes[key.configuration], instance.source)
        for planned in blocks
        for instance, _, key in planned.runs()
    }
    plan = Plan(study.title, study.description, study.quick, blocks)
    return Expansion(plan, descriptions, list(jobs.values()))


def _configurations(block: Block, folder: Path) -> Iterator[tuple[Entry, Recipe]]:
    """Yield each configuration. Its label names the axes that have more than one value."""
    found = []
    for (name, settings), move in product(block.settings.items(), block.metaheuristics):
        bare = Recipe(settings, move.spec, seeding=block.seeding)
        for agent in _with_every_operator(block.agents, bare):
            entry = Entry("", "", move.label, agent.label, name)
            found.append((entry, _with_agent(bare, agent.spec, folder)))
    axes = ("metaheuristic", "agent", "settings")
    varying = [axis for axis in axes if len({getattr(each, axis) for each, _ in found}) > 1]
    for entry, recipe in found:
        label = " / ".join(getattr(entry, axis) for axis in varying or ["agent"])
        yield replace(entry, label=label), recipe
    for solver in block.solvers:
        yield Entry(solver.label, ""), Recipe(solver=solver.spec, seeding=block.seeding)


def _with_every_operator(agents: list[Choice], bare: Recipe) -> Iterator[Choice]:
    for agent in agents:
        if agent.spec != _EVERY_OPERATOR:
            yield agent
            continue
        names = make_env(bare).operator_names
        for index, name in enumerate(names):
            operator = name if names.count(name) == 1 else str(index)
            yield Choice(agent.label.replace("*", operator), f"fixed:{operator}")


def _with_agent(bare: Recipe, spec: str, folder: Path) -> Recipe:
    name = spec.partition(":")[0]
    if name in _AGENT_NAMES:
        return replace(bare, agent=spec)
    head, _, options = spec.rpartition(":")
    name = head if head and "=" in options else spec
    if (path := _beside(folder, name)).exists():
        return replace(bare, policy=str(path), agent=spec[len(name) :])
    if len(Path(name).parts) > 1 or name.endswith((".zip", ".json")):
        raise ValueError(f"{path}: no such policy")
    if "." not in name:
        check_names("agent", [name], _AGENT_NAMES)
    return replace(bare, agent=spec)


def _instances(
    block: Block, folder: Path, read: Callable[[str], PlannedInstance]
) -> list[PlannedInstance]:
    by_content: dict[str, tuple[str, PlannedInstance]] = {}
    for name in expand(block.instances):
        path = _beside(folder, name)
        is_path = path.is_file() or len(Path(name).parts) > 1 or Path(name).is_file()
        instance = read(str(path) if is_path else name)
        by_content.setdefault(instance.fingerprint, (name, instance))
    namesakes = Counter(instance.name for _, instance in by_content.values())
    return [
        replace(instance, name=written) if namesakes[instance.name] > 1 else instance
        for written, instance in by_content.values()
    ]


def _read_instance(source: str) -> PlannedInstance:
    instance = load(source)
    entry, generated = identify(instance), parse_generated_name(source)
    family = (entry and entry.set) or (f"gen-{generated[0]}" if generated else "other")
    best_known = entry.best_known if entry else None
    return PlannedInstance(instance.name, source, instance.fingerprint, family, best_known)


def _beside(folder: Path, name: str) -> Path:
    return folder / os.path.expanduser(name)  # noqa: PTH111 (Path's own raises for an unknown user)
