"""Configurations as plain data that can be sent to a worker, and the objects built from them."""

import dataclasses
import importlib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from bdoa import agents, baselines
from bdoa.agents import Agent, agent_files, make_agent
from bdoa.agents.environment import make_env
from bdoa.checks import check_range
from bdoa.envs import BDOAEnv
from bdoa.envs.variants import VARIANTS
from bdoa.experiments.study.names import check_names, split_spec
from bdoa.problem import Instance
from bdoa.search import DOA
from bdoa.search.repairs.protocol import name_of

METAHEURISTICS: dict[str, Callable[..., Any]] = {
    kind.__name__.lower(): kind
    for kind in (DOA, baselines.SCA, baselines.PSA, baselines.GWO, baselines.BGO, baselines.AOA)
}
_SOLVER_OPTIONS = {
    "greedy": (),
    "highs": ("time_limit",),
    "cft": ("time_limit",),
    "solve": ("preset", "time_limit"),
}
_NOT_SETTINGS = ("instance", "variant", "metaheuristic", "render_mode")
_CLASS_NAME = re.compile(r"(\w+\.)+[A-Z]\w*")


@dataclass(frozen=True)
class Recipe:
    """A solver, or else an env with an agent.

    The env has a study file's `settings` and `metaheuristic`, or `arguments` from Python. The agent
    is the object `own`, or else `policy` followed by `agent`: a path and its `:options`, or no path
    and a spec.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    metaheuristic: str = "doa"
    arguments: dict[str, Any] | None = None
    own: Agent | None = None
    policy: str = ""
    agent: str = ""
    solver: str = ""
    seeding: str = "shared"

    @property
    def env_id(self) -> str:
        return str(self.settings.get("env", "BDOA-v0"))

    def files(self) -> list[Path]:
        """Return the files whose content defines the agent."""
        if self.solver or names_class(self.agent):
            return []
        return agent_files(self.policy + self.agent, self.env_id)


class Player(NamedTuple):
    env: gym.Env[Any, Any]
    agent: Agent


Solver = partial[baselines.Answer]


def build(recipe: Recipe) -> Player | Solver:
    if recipe.solver:
        return _solver(recipe.solver)
    env = env_of(recipe)
    if recipe.own is not None:
        return Player(env, recipe.own)
    if not names_class(recipe.agent):
        return Player(env, make_agent(recipe.policy + recipe.agent, env))
    agent = _construct("agent", recipe.agent, {})
    if not isinstance(agent, Agent):
        raise ValueError(f"agent {recipe.agent}: it has no `predict`, and is no `Selector`")
    return Player(env, agent)


def env_of(recipe: Recipe) -> gym.Env[Any, Any]:
    if recipe.arguments is not None:
        return make_env(recipe.env_id, recipe.arguments)
    own = [name for name in inspect.signature(BDOAEnv).parameters if name not in _NOT_SETTINGS]
    check_names("setting", recipe.settings, ["env", "constants", *own])
    ids = [name for name, spec in gym.registry.items() if "bdoa.envs" in str(spec.entry_point)]
    check_names("env", [recipe.env_id], ids)
    arguments = {name: value for name, value in recipe.settings.items() if name in own}
    if recipe.settings.keys() & {"operators", "constants"}:
        arguments["operators"] = _operators(recipe)
    if recipe.metaheuristic != "doa":
        move = _construct("metaheuristic", recipe.metaheuristic, METAHEURISTICS)
        arguments["metaheuristic"] = move
    return make_env(recipe.env_id, arguments)


def names_class(spec: str) -> bool:
    return bool(_CLASS_NAME.fullmatch(spec.partition(":")[0]))


def _operators(recipe: Recipe) -> list[Any]:
    """Return the listed operators. `constants` go to all that have them; a spec's own win."""
    variant = VARIANTS[gym.spec(recipe.env_id).kwargs.get("variant", "paper")]
    own = {name_of(each): each for each in variant.operators}
    specs = recipe.settings.get("operators", list(own))
    constants = recipe.settings.get("constants", {})
    if not (isinstance(specs, list) and all(isinstance(spec, str) for spec in specs)):
        raise ValueError(f"operators must be a list of names, not {specs!r}")
    if not isinstance(constants, dict):
        raise ValueError(f"constants must be a table, not {constants!r}")
    operators, settable = [], set()
    for spec in specs:
        if names_class(spec):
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
    check_names("solver", [name], _SOLVER_OPTIONS)
    check_names(f"option of {name}", options, _SOLVER_OPTIONS[name])
    if "time_limit" in options:
        check_range("time_limit", options["time_limit"], 0)
    # One small solve checks the options, and loads code that the first run's time would hold.
    if name == "solve":
        options.setdefault("preset", inspect.signature(agents.solve).parameters["preset"].default)
        solve(Instance([[1]]), **options, on_step=lambda _: True)
        return partial(solve, **options)
    solver = partial(getattr(baselines, name), **options)
    solver(Instance([[1]]))
    return solver


def solve(instance: Instance, **options: Any) -> baselines.Answer:
    """Our own solver, in the form of those that it is compared with."""
    result = agents.solve(instance, **options)
    if result.interrupted:  # its cover is not that of a whole run
        raise KeyboardInterrupt
    columns = np.array(result.columns, np.int64)
    return baselines.Answer(result.cost, columns, result.seconds, result.lower_bound)


def _construct(kind: str, spec: str, known: Mapping[str, Callable[..., Any]]) -> Any:
    """Build one of `known`, or a user's own class named as `module.Class`."""
    name, options = split_spec(spec)
    if names_class(name):
        module, _, attribute = name.rpartition(".")
        try:
            factory = getattr(_import(module), attribute)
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


def _import(module: str) -> Any:
    """Import a module, in the last resort from the working folder, which `bdoa` does not search."""
    package = module.partition(".")[0]
    if package not in sys.modules and not find_spec(package) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(module)
