"""What identifies a configuration in a store: all that fixes its runs, and nothing else.

A change to this form, such as a new option of a learner, needs a step in migration.py.
"""

import json
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import bdoa
from bdoa.baselines.named import Solver
from bdoa.envs.profile import described_arguments
from bdoa.experiments.study.recipes import Recipe, Setup
from bdoa.files import digest_of, file_digest
from bdoa.ids import RECORDS
from bdoa.options import split_spec
from bdoa.user.description import describe


def on_base_id(recipe: Recipe) -> Recipe:
    """Spell out an id that rests on another, so that the two share their stored runs.

    The reward stays that of the base. It steers no run, unless a wrapper reads it.
    """
    record = RECORDS.get(recipe.env_id)
    if record is None or record is record.base or recipe.wrappers:
        return recipe
    usual: dict[str, Any] = {"operators": record.operators, "population": record.population}
    given = {name: value for name, value in recipe.arguments.items() if value is not None}
    if "time_limit" not in given:
        usual["iterations"] = record.iterations
    return replace(recipe, env_id=record.base.env_id, arguments=usual | given)


def key_of(recipe: Recipe, built: Setup | Solver) -> dict[str, Any]:
    """Return a configuration with every default filled in, as JSON data."""
    if not isinstance(built, Setup):
        name = built.func.__name__
        # Our own solver may improve in any release. Everything else replays.
        source = {"bdoa": f"{bdoa.__version__}+{_source_digest()}"} if name == "solve" else {}
        return {"solver": name, **built.keywords, "seeding": recipe.seeding, **source}
    env: Any = built.env.unwrapped
    settings = described_arguments(env.settings, with_code=True) | {"reward": env.reward_name}
    move, *operators = (_as_written(recipe, part) for part in recipe.parts())
    settings["metaheuristic"] = move or settings["metaheuristic"]
    for place, written in enumerate(operators):
        settings["operators"][place] = written or settings["operators"][place]
    wrappers = [_as_written(recipe, each) or each for each in recipe.wrappers]
    rare = {"wrappers": wrappers, "problems": sorted(e.code for e in recipe.problems.values())}
    rare["transfers"] = [*filter(None, (_as_written(recipe, each) for each in recipe.transfers()))]
    return {name: value for name, value in rare.items() if value} | {
        "env": recipe.env_id,
        "settings": settings,
        "agent": _as_written(recipe, recipe.agent) or describe(built.agent, with_code=True),
        "files": sorted(file_digest(path) for path in recipe.files(env.operator_names)),
        "seeding": recipe.seeding,
    }


def _as_written(recipe: Recipe, part: object) -> dict[str, Any] | None:
    """Describe a user's class that a spec names by that spec, since each run makes it anew."""
    if not isinstance(part, str) or part not in recipe.classes:
        return None
    (name, options), own = split_spec(part), recipe.classes[part]
    written = json.loads(json.dumps(options, default=str))  # TOML has dates, too
    return {"class": name, "options": written, "files": own.files, "code": own.code}


@cache
def _source_digest() -> str:
    folders = (import_module(f"bdoa.{name}").__path__[0] for name in ("search", "envs", "agents"))
    paths = [path for folder in folders for path in Path(folder).rglob("*")]
    return digest_of(sorted(file_digest(p) for p in paths if p.suffix in (".py", ".json")))[:12]
