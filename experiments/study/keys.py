"""What identifies a configuration in a store: all that fixes its runs, and nothing else.

A class of ours lists what identifies it in `__run_key__`, which adds to those of its bases. These
names stay as they were released: after a rename, write `NAME=ATTRIBUTE`. A later option is
written `NAME?`, and counts only where the object itself holds it. An operator or a move needs no
list. It is known by the fields of its dataclass, which specs name too.
"""

import dataclasses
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
from bdoa.experiments.study.recipes import Player, Recipe, Solver
from bdoa.ids import RECORDS
from bdoa.options import split_spec
from bdoa.search import HardRows
from bdoa.search.repairs.protocol import name_of
from bdoa.search.repairs.repairer import rule_of
from bdoa.user.modules import is_ours
from bdoa.user.state import file_digest, live_digest

# These replay bit for bit, so their keys keep the mark of the release that first stored them.
_FROZEN = dict.fromkeys(("greedy", "highs", "cft"), "0.1.0")
_FROZEN |= {env_id: record.release for env_id, record in RECORDS.items() if record.release}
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
    settings = env.settings
    described = {
        "env": recipe.env_id,
        "settings": _describe(settings) | {"reward": env.reward_name},
        "features": list(_features(env, built.agent)),
        "agent": _with_files(_describe(built.agent), files),
    }
    _describe_classes(recipe, described)
    if any(isinstance(each, HardRows) and not rule_of(each) for each in settings.operators):
        described["remembers"] = True  # in older runs, such a subclass did not
    if settings.budget_spread == 1:  # so that keys stay as they were before it existed
        del described["settings"]["budget_spread"]
    return _code(recipe.env_id, *_SEARCH) | common | described


def digest_of(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


def _features(env: Any, agent: object) -> Any:
    """A name that recurs is numbered only where the agent may go by it, so other keys stay."""
    agent = getattr(agent, "agent", agent) if is_ours(agent) else agent
    if not is_ours(agent) or getattr(agent, "operators", ()) is None:
        return env.feature_names
    return env.variant.observer.feature_names([*map(name_of, env.settings.operators)])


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
    """Return an unused object's class and what identifies it, as JSON data."""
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
    if is_ours(kind):
        named = {
            name.rstrip("?"): getattr(value, attribute.rstrip("?"))
            for name, attribute in _key_of(kind).items()
            if name[-1] != "?" or name[:-1] in vars(value)
        }
    elif any(hasattr(value, method) for method in ("move", "repair", "improve", "predict")):
        return described | {"state": live_digest(value)}
    elif depth and not isinstance(value, random.Random):
        named = {key: each for key, each in getattr(value, "__dict__", {}).items() if key[0] != "_"}
    else:
        named = {}
    return described | {key: _describe(each, depth - 1) for key, each in named.items()}


def _key_of(kind: Any) -> dict[str, str]:
    if not hasattr(kind, "__run_key__"):
        return {field.name: field.name for field in dataclasses.fields(kind)}
    listed = " ".join(vars(base).get("__run_key__", "") for base in reversed(kind.__mro__))
    return {each.partition("=")[0]: each.rpartition("=")[2] for each in listed.split()}


def _with_files(agent: dict[str, Any], files: list[str]) -> dict[str, Any]:
    """Add the files that stand for a policy's weights, also where another agent holds it."""
    if not files:
        return agent
    if "agent" in agent:
        return {"class": agent["class"], "agent": _with_files(agent["agent"], files)}
    return {key: each for key, each in agent.items() if key != "rng"} | {"files": files}
