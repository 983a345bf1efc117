"""Expands a study into runs. Everything is built once here, so a mistake shows before any run."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from bdoa.agents.environment import Layout
from bdoa.agents.episode import as_selector
from bdoa.agents.specs import NAMES, AgentLike, split_agent
from bdoa.checks import check_names
from bdoa.experiments.study.jobs import Case, Configuration, Job, distinct
from bdoa.experiments.study.recipes import Recipe, env_of, for_problems
from bdoa.experiments.study.settings import bare_recipe
from bdoa.experiments.study.spec import Block, Study, Table
from bdoa.experiments.study.store import Plan, PlannedBlock, PlannedEntry, PlannedInstance
from bdoa.files import path_of
from bdoa.ids import DEFAULT, format_of
from bdoa.problem.catalogue import best_known, identify
from bdoa.problem.generators import parse_generated_name
from bdoa.problem.protocol import Problem, problem_name, sign_of
from bdoa.problem.sources import each_source, is_spec, load_problem
from bdoa.search.repairs.protocol import name_of
from bdoa.user.classes import is_ours
from bdoa.user.problems import Loaded, fingerprint_of

_EVERY_OPERATOR = "fixed:*"
_STATISTICS = re.compile(r"(?<=statistics=)[^,]+")


@dataclass(frozen=True)
class Expansion:
    """A plan with its configurations, by digest.

    `held` has the instances that go to the workers whole, by fingerprint. They load the others.
    """

    plan: Plan
    configurations: dict[str, Configuration]
    held: Mapping[str, Problem]

    @classmethod
    def of(
        cls,
        outline: Plan,
        recipes: Iterable[Iterable[tuple[PlannedEntry, Recipe]]],
        stored: bool,
        held: Mapping[str, Problem] | None = None,
    ) -> "Expansion":
        """Fill each block of `outline` with its `recipes`, and resolve its references."""
        configurations, blocks = {}, []
        for block, own in zip(outline.blocks, recipes, strict=True):
            entries = {}
            for entry, recipe in own:
                made = Configuration.of(recipe, stored)
                configurations[made.digest] = made
                entries[entry.label, made.digest] = replace(entry, digest=made.digest)
            block = replace(block, entries=list(entries.values()))
            blocks.append(replace(block, references=_references(block.references, block.labels)))
        return cls(replace(outline, blocks=blocks), configurations, held or {})

    @property
    def descriptions(self) -> dict[str, Any]:
        return {digest: each.description for digest, each in self.configurations.items()}

    def jobs(self) -> list[Job]:
        """Return each distinct run once, those of one instance together."""
        return distinct(
            self.configurations[entry.digest].job(
                Case(self.held.get(key.instance, instance.source), key.instance, key.seed)
            )
            for block in self.plan.blocks
            for instance, entry, key in block.runs()
        )


def expand_study(study: Study) -> Expansion:
    folder = study.path.resolve().parent

    @cache
    def read(source: str, format: str | None) -> PlannedInstance:
        problem = load_problem(source, format, str(folder))
        return planned(Loaded(source, problem, fingerprint_of(problem, source, str(folder))))

    try:
        blocks = [_outline(block, _instances(block, folder, read)) for block in study.blocks]
        recipes = (configurations_of(block, folder) for block in study.blocks)
        return Expansion.of(
            Plan(study.title, study.description, study.quick, blocks), recipes, True
        )
    except ValueError as error:
        raise ValueError(f"{study.path}: {error}") from None


def _outline(block: Block, instances: list[PlannedInstance]) -> PlannedBlock:
    axes = block.seeds, block.references, block.gap_to
    return PlannedBlock(block.name, block.description, instances, [], *axes)


def with_agents(
    bare: Recipe, agents: Iterable[tuple[str, AgentLike]], folder: Path
) -> Iterator[tuple[str, Recipe]]:
    """Yield the recipe with each labelled agent. Paths are relative to `folder`."""
    for label, agent in agents:
        if not isinstance(agent, str | os.PathLike):
            # An SB3 model becomes its policy here, and leaves its envs and log files behind.
            yield label, replace(bare, own=as_selector(agent, env_of(bare)))
        elif agent != _EVERY_OPERATOR:
            yield label, _with_spec(bare, os.fspath(agent), folder)
        else:
            layout = Layout.of(env := env_of(bare))
            own = map(name_of, env.get_wrapper_attr("settings").operators)
            names = [*own] if layout.actions == layout.operators else [*layout.actions]
            for index, name in enumerate(names):
                operator = name if names.count(name) == 1 else str(index)
                yield label.replace("*", operator), replace(bare, agent=f"fixed:{operator}")


def planned(loaded: Loaded) -> PlannedInstance:
    problem, source = loaded.problem, loaded.source if isinstance(loaded.source, str) else ""
    name, entry = problem_name(problem, source), identify(problem)
    if generated := parse_generated_name(source) and parse_generated_name(name):
        family = f"gen-{generated[0]}"  # a mixture's own family
    else:
        family = "other" if is_ours(problem) else type(problem).__name__
    facts = (entry and entry.set) or family, best_known(problem), sign_of(problem) < 0
    return PlannedInstance(name, source, loaded.fingerprint, *facts)


def configurations_of(block: Block, folder: Path) -> Iterator[tuple[PlannedEntry, Recipe]]:
    """Yield each configuration. Its label names the axes that have more than one value."""
    found = []
    for (name, settings), move in product(block.settings.items(), block.metaheuristics):
        bare = recipe_of(block, settings, move.spec, folder)
        for agent in block.agents:
            wrapped = replace(bare, wrappers=[*bare.wrappers, *agent.wrappers])
            for label, recipe in with_agents(wrapped, [agent[:2]], folder):
                found.append((PlannedEntry("", "", move.label, label, name), recipe))
    axes = ("metaheuristic", "agent", "settings")
    varying = [axis for axis in axes if len({getattr(each, axis) for each, _ in found}) > 1]
    for entry, recipe in found:
        label = " / ".join(getattr(entry, axis) for axis in varying or ["agent"])
        yield replace(entry, label=label), recipe
    for solver in block.solvers:
        recipe = Recipe(solver=solver.spec, seeding=block.seeding, format=files_format(block))
        yield PlannedEntry(solver.label, ""), replace(recipe, folder=str(folder))


def recipe_of(block: Block, settings: Table, metaheuristic: str, folder: Path) -> Recipe:
    """Return a recipe for the block's problems, which lacks only its agent."""
    sources = (source for _, source in sources_of(block, folder))
    bare = bare_recipe(block, settings, metaheuristic, folder)
    return for_problems(bare, sources, files_format(block))


def files_format(block: Block) -> str | None:
    """A block's files are read as its envs read them."""
    ids = (str(each.get("env", DEFAULT.env_id)) for each in block.settings.values())
    return next(filter(None, map(format_of, ids)), None)


def _references(given: Sequence[str], labels: list[str]) -> list[str]:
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
    for name in map(str, each_source(block.instances, files_format(block), folder)):
        written = name, name.rpartition("#")[0]  # one knapsack of a file is PATH#PLACE
        files = (path_of(each, place) for each in written for place in (folder, ""))
        is_path = len(Path(name).parts) > 1 or any(map(os.path.isfile, files))
        yield name, str(path_of(name, folder)) if is_path and not is_spec(name, folder) else name


def _instances(
    block: Block, folder: Path, read: Callable[[str, str | None], PlannedInstance]
) -> list[PlannedInstance]:
    by_content: dict[str, tuple[str, PlannedInstance]] = {}
    for name, source in sources_of(block, folder):
        instance = read(source, files_format(block))
        by_content.setdefault(instance.fingerprint, (name, instance))
    namesakes = Counter(instance.name for _, instance in by_content.values())
    return [
        replace(instance, name=written) if namesakes[instance.name] > 1 else instance
        for written, instance in by_content.values()
    ]
