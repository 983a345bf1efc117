"""Expands a study into runs. Everything is built once here, so a mistake shows before any run."""

import os
import re
import secrets
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, cast

from bdoa.agents.episode import as_selector
from bdoa.agents.specs import NAMES, AgentLike, split_agent
from bdoa.checks import check_names
from bdoa.experiments.study.keys import describe, digest_of
from bdoa.experiments.study.recipes import Player, Recipe, build, on_base_id, with_classes
from bdoa.experiments.study.spec import Block, Study
from bdoa.experiments.study.store import Entry, Plan, PlannedBlock, PlannedInstance
from bdoa.experiments.study.worker import Job
from bdoa.files import path_of
from bdoa.problem import Instance, expand, load
from bdoa.problem.catalogue import identify
from bdoa.problem.generators import parse_generated_name
from bdoa.search.repairs.protocol import name_of
from bdoa.user.state import file_digest

_EVERY_OPERATOR = "fixed:*"
_STATISTICS = re.compile(r"(?<=statistics=)[^,]+")


@dataclass
class Expansion:
    """A plan, and by digest each of its configurations' recipe and description.

    `held` has the instances that go to the workers whole, by fingerprint. They load the others.
    """

    plan: Plan
    stored: bool = True
    recipes: dict[str, Recipe] = field(default_factory=dict)
    descriptions: dict[str, Any] = field(default_factory=dict)
    held: dict[str, Instance] = field(default_factory=dict)

    def enter(self, configurations: Iterable[tuple[Entry, Recipe]]) -> list[Entry]:
        """Build each configuration, and return the distinct entries with their digests."""
        entries = {}
        for entry, bare in configurations:
            recipe = with_classes(on_base_id(bare) if self.stored else bare, strict=self.stored)
            built = build(recipe)
            if self.stored:
                description = describe(recipe, built)
            else:  # it may hold any object, and needs only to be told from others
                seeding = {} if recipe.seeding == "shared" else {"seeding": recipe.seeding}
                description = {"token": secrets.token_hex(), **seeding}
            digest = digest_of(description)
            self.recipes[digest], self.descriptions[digest] = recipe, description
            entries[entry.label, digest] = replace(entry, digest=digest)
        return list(entries.values())

    def changed_files(self) -> list[Path]:
        """Return the files that a class's options name, and that have changed since."""
        files = {
            path: digest
            for recipe in self.recipes.values()
            for own in recipe.classes.values()
            for path, digest in own.files.items()
        }
        return [path for path in files if not path.is_file() or file_digest(path) != files[path]]

    def jobs(self) -> list[Job]:
        """Return each distinct run once, those of one instance together."""
        sources = {
            key: self.held.get(key.instance, instance.source)
            for block in self.plan.blocks
            for instance, _, key in block.runs()
        }
        return [
            Job(key, self.recipes[key.configuration], source, self.stored)
            for key, source in sources.items()
        ]


def expand_study(study: Study) -> Expansion:
    folder, read = study.path.resolve().parent, cache(lambda name: planned(load(name), name))
    expansion = Expansion(Plan(study.title, study.description, study.quick, []))
    try:
        for block in study.blocks:
            entries = expansion.enter(configurations_of(block, folder))
            references = _references(block.references, entries)
            axes = _instances(block, folder, read), entries, block.seeds
            expansion.plan.blocks.append(
                PlannedBlock(block.name, block.description, *axes, references, block.gap_to)
            )
    except ValueError as error:
        raise ValueError(f"{study.path}: {error}") from None
    return expansion


def with_agents(
    bare: Recipe, agents: Iterable[tuple[str, AgentLike]], folder: Path
) -> Iterator[tuple[str, Recipe]]:
    """Yield the recipe with each labelled agent. Paths are relative to `folder`."""
    for label, agent in agents:
        if not isinstance(agent, str | os.PathLike):
            # An SB3 model becomes its policy here, and leaves its envs and log files behind.
            yield label, replace(bare, own=as_selector(agent))
        elif agent != _EVERY_OPERATOR:
            yield label, _with_spec(bare, os.fspath(agent), folder)
        else:
            any_agent = replace(with_classes(bare, strict=False), agent="uniform")
            settings = cast(Player, build(any_agent)).env.get_wrapper_attr("settings")
            names = [*map(name_of, settings.operators)]
            for index, name in enumerate(names):
                operator = name if names.count(name) == 1 else str(index)
                yield label.replace("*", operator), replace(bare, agent=f"fixed:{operator}")


def planned(instance: Instance, source: str) -> PlannedInstance:
    entry, generated = identify(instance), parse_generated_name(source)
    generated = generated and parse_generated_name(instance.name)  # a mixture's own family
    family = (entry and entry.set) or (f"gen-{generated[0]}" if generated else "other")
    best_known = entry.best_known if entry else None
    return PlannedInstance(instance.name, source, instance.fingerprint, family, best_known)


def configurations_of(block: Block, folder: Path) -> Iterator[tuple[Entry, Recipe]]:
    """Yield each configuration. Its label names the axes that have more than one value."""
    found = []
    for (name, settings), move in product(block.settings.items(), block.metaheuristics):
        bare = Recipe(settings, move.spec, seeding=block.seeding, folder=str(folder))
        for label, recipe in with_agents(bare, block.agents, folder):
            found.append((Entry("", "", move.label, label, name), recipe))
    axes = ("metaheuristic", "agent", "settings")
    varying = [axis for axis in axes if len({getattr(each, axis) for each, _ in found}) > 1]
    for entry, recipe in found:
        label = " / ".join(getattr(entry, axis) for axis in varying or ["agent"])
        yield replace(entry, label=label), recipe
    for solver in block.solvers:
        yield Entry(solver.label, ""), Recipe(solver=solver.spec, seeding=block.seeding)


def _references(given: Sequence[str], entries: list[Entry]) -> list[str]:
    labels = list(dict.fromkeys(entry.label for entry in entries))
    references = []
    for name in given or labels[:1]:
        matches = [] if name in labels else [each for each in labels if fnmatchcase(each, name)]
        references += matches or [name]
    check_names("reference", references, labels)
    return list(dict.fromkeys(references))


def _with_spec(bare: Recipe, spec: str, folder: Path) -> Recipe:
    if (name := split_agent(spec, folder)[0]) in NAMES:
        return replace(bare, agent=spec)
    path = path_of(name, folder)
    if name and (path.exists() or Path(f"{path}.zip").exists()):
        options = _STATISTICS.sub(lambda m: str(path_of(m[0], folder).resolve()), spec[len(name) :])
        return replace(bare, policy=str(path), agent=options)
    if len(Path(name).parts) > 1 or name.endswith((".zip", ".json")):
        raise ValueError(f"unknown agent {name!r}: no such policy at {path}")
    if "." not in name:
        check_names("agent", [name], NAMES)
    return replace(bare, agent=spec)


def sources_of(block: Block, folder: Path) -> Iterator[tuple[str, str]]:
    """Yield each instance as it is written, and its name or whole path."""
    for name in expand(block.instances, folder):
        path = path_of(name, folder)
        is_path = path.is_file() or len(Path(name).parts) > 1 or Path(name).is_file()
        yield name, str(path) if is_path else name


def _instances(
    block: Block, folder: Path, read: Callable[[str], PlannedInstance]
) -> list[PlannedInstance]:
    by_content: dict[str, tuple[str, PlannedInstance]] = {}
    for name, source in sources_of(block, folder):
        instance = read(source)
        by_content.setdefault(instance.fingerprint, (name, instance))
    namesakes = Counter(instance.name for _, instance in by_content.values())
    return [
        replace(instance, name=written) if namesakes[instance.name] > 1 else instance
        for written, instance in by_content.values()
    ]
