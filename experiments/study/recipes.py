"""Configurations as plain data that can be sent to a worker, and the objects built from them."""

import dataclasses
import hashlib
import importlib
import inspect
import json
import random
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import bdoa
from bdoa import baselines
from bdoa.agents import Agent, agent_files, make_agent
from bdoa.checks import check_range
from bdoa.envs import BDOAEnv
from bdoa.envs.variants import VARIANTS
from bdoa.experiments.study.names import check_names, split_spec
from bdoa.search import DOA
from bdoa.search.operators import name_of
from bdoa.search.plus import loop as plus_loop

METAHEURISTICS: dict[str, Callable[..., Any]] = {
    kind.__name__.lower(): kind
    for kind in (DOA, baselines.SCA, baselines.PSA, baselines.GWO, baselines.BGO, baselines.AOA)
}
SOLVERS = ("greedy", "highs", "cft")
_ENV_IDS = {"BDOA-v0": "paper", "BDOAPlus-v0": "plus"}
_NOT_SETTINGS = ("instance", "variant", "metaheuristic", "render_mode")
_CLASS_NAME = re.compile(r"(\w+\.)+[A-Z]\w*")


@dataclass(frozen=True)
class Recipe:
    """A reference solver, or else an env's settings with a metaheuristic and an agent.

    The agent is `policy` followed by `agent`: a path and its `:options`, or no path and a spec.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    metaheuristic: str = ""
    policy: str = ""
    agent: str = ""
    solver: str = ""
    seeding: str = "shared"

    @property
    def env_id(self) -> str:
        return str(self.settings.get("env", "BDOA-v0"))

    @property
    def variant(self) -> str:
        return _ENV_IDS[self.env_id]

    def files(self) -> list[Path]:
        """Return the files whose content defines the agent."""
        if self.solver or _names_class(self.agent):
            return []
        return agent_files(self.policy + self.agent, self.env_id)


class Player(NamedTuple):
    env: BDOAEnv
    agent: Agent


Solver = partial[baselines.Answer]


def build(recipe: Recipe) -> tuple[Player | Solver, dict[str, Any]]:
    """Return what runs the recipe, and a description of it with every default filled in."""
    common: dict[str, Any] = {"bdoa": bdoa.__version__}
    if recipe.seeding != "shared":
        common["seeding"] = recipe.seeding
    if recipe.solver:
        solver = _solver(recipe.solver)
        return solver, common | {"solver": solver.func.__name__, **solver.keywords}
    env = make_env(recipe)
    agent: Agent
    if _names_class(recipe.agent):
        agent = _construct("agent", recipe.agent, {})
    else:
        agent = make_agent(recipe.policy + recipe.agent, env)
    files = sorted(_file_digest(path) for path in recipe.files())
    settings = env._settings
    described = common | {
        "env": recipe.env_id,
        "settings": _describe(settings) | {"reward": env._reward},
        "features": list(env.feature_names),
        "agent": _describe_policy(agent, files) if files else _describe(agent),
    }
    if settings.budget is None and settings.iterations is None:
        described["default_steps"] = plus_loop.DEFAULT_STEPS
    return Player(env, agent), described


def digest_of(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


def make_env(recipe: Recipe) -> BDOAEnv:
    own = [name for name in inspect.signature(BDOAEnv).parameters if name not in _NOT_SETTINGS]
    check_names("setting", recipe.settings, ["env", "constants", *own])
    check_names("env", [recipe.env_id], _ENV_IDS)
    arguments = {name: value for name, value in recipe.settings.items() if name in own}
    arguments["operators"] = _operators(recipe)
    arguments["metaheuristic"] = _construct("metaheuristic", recipe.metaheuristic, METAHEURISTICS)
    env = gym.make(recipe.env_id, disable_env_checker=True, **arguments).unwrapped
    assert isinstance(env, BDOAEnv)
    return env


def _operators(recipe: Recipe) -> list[Any]:
    """Return the listed operators. `constants` go to all that have them; a spec's own win."""
    own = {name_of(each): each for each in VARIANTS[recipe.variant].operators}
    specs = recipe.settings.get("operators", list(own))
    constants = recipe.settings.get("constants", {})
    if not (isinstance(specs, list) and all(isinstance(spec, str) for spec in specs)):
        raise ValueError(f"operators must be a list of names, not {specs!r}")
    if not isinstance(constants, dict):
        raise ValueError(f"constants must be a table, not {constants!r}")
    operators, settable = [], set()
    for spec in specs:
        if _names_class(spec):
            operators.append(_construct("operator", spec, {}))
            continue
        name, options = split_spec(spec)
        check_names("operator", [name], own)
        fields = [each.name for each in dataclasses.fields(own[name]) if each.name != "name"]
        check_names(f"constant of {name}", options, fields)
        shared = {key: value for key, value in constants.items() if key in fields}
        operators.append(dataclasses.replace(own[name], **shared | options))
        settable.update(fields)
    check_names("constant", constants, sorted(settable))
    return operators


def _solver(spec: str) -> Solver:
    name, options = split_spec(spec)
    check_names("solver", [name], SOLVERS)
    check_names(f"option of {name}", options, () if name == "greedy" else ("time_limit",))
    if "time_limit" in options:
        check_range("time_limit", options["time_limit"], 0)
    return partial(getattr(baselines, name), **options)


def _names_class(spec: str) -> bool:
    return bool(_CLASS_NAME.fullmatch(spec.partition(":")[0]))


def _construct(kind: str, spec: str, known: Mapping[str, Callable[..., Any]]) -> Any:
    """Build one of `known`, or a user's own class named as `module.Class`."""
    name, options = split_spec(spec)
    if _names_class(name):
        module, _, attribute = name.rpartition(".")
        try:
            factory = getattr(importlib.import_module(module), attribute)
        except (ImportError, AttributeError) as error:
            raise ValueError(f"{kind} {name}: {error}") from None
    else:
        check_names(kind, [name.lower()], known)
        factory = known[name.lower()]
    signature = inspect.signature(factory)
    check_names(f"option of {name}", options, signature.parameters)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(f"{kind} {name}: {error}") from None
    return factory(**options)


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
    ours = kind.__module__.startswith("bdoa.")
    if not ours and any(hasattr(value, method) for method in ("move", "repair", "predict")):
        # A user's class has no version number to go by.
        described["source"] = _file_digest(Path(inspect.getfile(kind)))
    if depth and not isinstance(value, random.Random):
        public = {
            key: each for key, each in getattr(value, "__dict__", {}).items() if key[0] != "_"
        }
        described |= {key: _describe(each, depth - 1) for key, each in public.items()}
    return described


def _describe_policy(agent: Agent, files: list[str]) -> dict[str, Any]:
    """Leave out text, so that a policy can be moved, and weights, which the files stand for."""
    numbers = {
        key: value
        for key, value in vars(agent).items()
        if key[0] != "_" and isinstance(value, int | float)
    }
    return {"class": type(agent).__qualname__, **numbers, "files": files}


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
