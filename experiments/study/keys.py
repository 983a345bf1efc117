"""What identifies a configuration in a store: all that fixes its runs, and nothing else."""

import hashlib
import inspect
import json
import random
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import bdoa
from bdoa.agents.opening import Opening
from bdoa.experiments.study.recipes import Player, Recipe, Solver
from bdoa.names import split_spec
from bdoa.search.loops import plus_v0
from bdoa.user.modules import is_ours
from bdoa.user.state import file_digest, live_digest

# These replay bit for bit, so their keys keep the mark of the release that first stored them.
_FROZEN = {
    **dict.fromkeys(("BDOA-v0", "BDOAPlus-v0", "greedy", "highs", "cft"), "0.1.0"),
    "BDOAPlus-v1": "0.2.0+edba93e25ab1",
}
_SEARCH = ("bdoa.search", "bdoa.envs")


def describe(recipe: Recipe, built: Player | Solver) -> dict[str, Any]:
    """Return a configuration with every default filled in, as JSON data."""
    common = {} if recipe.seeding == "shared" else {"seeding": recipe.seeding}
    if not isinstance(built, Player):
        name = built.func.__name__
        # A preset is its search, its agent and that agent's shipped policy.
        return _code(name, *_SEARCH, "bdoa.agents") | common | {"solver": name, **built.keywords}
    env: Any = built.env.unwrapped
    files = sorted(file_digest(path) for path in recipe.files(env.operator_names))
    settings = env._settings
    described = {
        "env": recipe.env_id,
        "settings": _describe(settings) | {"reward": env._reward},
        "features": list(env.feature_names),
        "agent": _describe_policy(built.agent, files) if files else _describe(built.agent),
    }
    _describe_classes(recipe, described)
    if settings.budget_spread == 1:  # so that keys stay as they were before it existed
        del described["settings"]["budget_spread"]
    if recipe.env_id == "BDOAPlus-v0" and settings.budget is None and settings.iterations is None:
        described["default_steps"] = plus_v0.DEFAULT_STEPS
    return _code(recipe.env_id, *_SEARCH) | common | described


def digest_of(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


def _describe_classes(recipe: Recipe, described: dict[str, Any]) -> None:
    """Go by what the user wrote and by its code, and not by what the object shows of that."""
    settings = described["settings"]
    places: list[tuple[Any, Any, str]]
    places = [(described, "agent", recipe.agent), (settings, "metaheuristic", recipe.metaheuristic)]
    places += [
        (settings["operators"], *each) for each in enumerate(recipe.settings.get("operators", ()))
    ]
    for holder, place, spec in places:
        if own := recipe.classes.get(spec):
            name, options = split_spec(spec)
            written = json.loads(json.dumps(options, default=str))  # TOML has dates, too
            holder[place] = {
                "class": name,
                "options": written,
                "files": list(own.files.values()),
                "code": own.code,
            }


def _code(name: str, *packages: str) -> dict[str, str]:
    if name in _FROZEN:
        return {"bdoa": _FROZEN[name]}
    return {"bdoa": f"{bdoa.__version__}+{_source_digest(packages)}"}


@cache
def _source_digest(packages: tuple[str, ...]) -> str:
    folders = [Path(import_module(package).__path__[0]) for package in packages]
    paths = [path for folder in folders for path in folder.rglob("*")]
    files = sorted(file_digest(path) for path in paths if path.suffix in (".py", ".json"))
    return digest_of({"files": files})[:12]


def _describe(value: Any, depth: int = 5) -> Any:
    """Return an unused object's class and public attributes, as JSON data."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_describe(each, depth) for each in value]
    if isinstance(value, Mapping):  # pairs, since a mixture's order decides its draws
        return [[str(key), _describe(each, depth)] for key, each in value.items()]
    if inspect.isroutine(value):
        return value.__qualname__
    kind = type(value)
    described = {"class": kind.__qualname__}
    roles = ("move", "repair", "improve", "predict")
    if not is_ours(kind) and any(hasattr(value, method) for method in roles):
        return described | {"state": live_digest(value)}
    if depth and not isinstance(value, random.Random):
        public = {
            key: each for key, each in getattr(value, "__dict__", {}).items() if key[0] != "_"
        }
        described |= {key: _describe(each, depth - 1) for key, each in public.items()}
    return described


def _describe_policy(agent: object, files: list[str]) -> dict[str, Any]:
    """Leave out text, so that a policy can be moved, and weights, which the files stand for."""
    if isinstance(agent, Opening):
        return {"class": "Opening", "agent": _describe_policy(agent.agent, files)}
    numbers = {
        key: value
        for key, value in vars(agent).items()
        if key[0] != "_" and isinstance(value, int | float)
    }
    return {"class": type(agent).__qualname__, **numbers, "files": files}
