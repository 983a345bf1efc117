"""Configurations as plain data that can be sent to a worker, and the objects built from them."""

import dataclasses
import inspect
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from bdoa import agents, baselines
from bdoa.agents import Agent, agent_files, make_agent
from bdoa.agents.environment import Wrap, make_env
from bdoa.agents.specs import class_agent
from bdoa.checks import check_names, check_range
from bdoa.envs import BDOAEnv
from bdoa.envs.variants import VARIANTS
from bdoa.ids import DEFAULT, RECORDS
from bdoa.options import split_spec
from bdoa.problem import Instance
from bdoa.search import DOA
from bdoa.search.repairs.protocol import name_of
from bdoa.user.classes import from_spec, load_class, names_class, option_files
from bdoa.user.copies import fresh_copy
from bdoa.user.modules import is_ours
from bdoa.user.streams import borrowed_streams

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


class OwnClass(NamedTuple):
    """A user's class as the plan found it: digests of its code and of the files that it names.

    A worker imports it, and checks `code`. One from a notebook or script travels as `factory`.
    """

    code: str
    files: dict[Path, str]
    factory: Callable[..., Any] | None


@dataclass(frozen=True)
class Recipe:
    """A solver, or else an env with an agent.

    The env has a study file's `settings` and `metaheuristic`, or `arguments` from Python. The agent
    is the object `own`, or else `policy` followed by `agent`: a path and its `:options`, or no path
    and a spec. `classes` has those that specs name, and `folder` is the last place to seek them.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    metaheuristic: str = "doa"
    arguments: dict[str, Any] | None = None
    own: Agent | None = None
    policy: str = ""
    agent: str = ""
    solver: str = ""
    seeding: str = "shared"
    wrappers: Sequence[Wrap] = ()
    deterministic: bool | None = None
    classes: dict[str, OwnClass] = field(default_factory=dict)
    folder: str = "."

    @property
    def env_id(self) -> str:
        return str(self.settings.get("env", DEFAULT.env_id))

    def files(self, operators: Sequence[str] = ()) -> list[Path]:
        """Return the files whose content defines a policy, in an env with these operators."""
        if self.solver or names_class(self.agent):
            return []
        return agent_files(self.policy + self.agent, self.env_id, operators)

    def users_code(self) -> list[object]:
        """Return the classes, objects and functions of the user's that take part."""
        arguments = self.arguments or {}
        objects = [self.own, arguments.get("metaheuristic"), *(arguments.get("operators") or ())]
        objects += [getattr(self.own, name, None) for name in ("agent", "credit")]
        foreign = (each for each in objects if hasattr(each, "__module__") and not is_ours(each))
        return [*foreign, *self.wrappers, *(each.factory for each in self.classes.values())]

    def factory(self, spec: str) -> Callable[..., Any]:
        planned = self.classes.get(spec)
        if planned and planned.factory:
            return planned.factory
        loaded = load_class(spec, self.folder)
        if planned and loaded.code != planned.code:
            raise ValueError(f"the code of {spec} is not that with which the runs were planned")
        return loaded.factory


class Player(NamedTuple):
    env: gym.Env[Any, Any]
    agent: Agent


Solver = partial[baselines.Answer]


def recipe_for(env_id: str, arguments: dict[str, Any]) -> Recipe:
    """Operators with constants, and classes by name, are read as a study file's are."""
    operators = arguments.get("operators")
    is_text = isinstance(operators, list) and all(isinstance(each, str) for each in operators)
    if is_text and any(":" in each or "." in each for each in arguments["operators"]):
        return Recipe(arguments | {"env": env_id})
    return Recipe({"env": env_id}, arguments=arguments)


def on_base_id(recipe: Recipe) -> Recipe:
    """Spell out an id that rests on another, so that the two share their stored runs.

    The reward steers no run, and stays that of the base.
    """
    record = RECORDS.get(recipe.env_id)
    if record is None or record is record.base:
        return recipe
    spelt: dict[str, Any] = {"operators": list(record.operators), "population": record.population}
    if record.iterations and "time_limit" not in (recipe.arguments or recipe.settings):
        spelt["iterations"] = record.iterations
    arguments = None if recipe.arguments is None else spelt | recipe.arguments
    settings = spelt | recipe.settings | {"env": record.base.env_id}
    return replace(recipe, settings=settings, arguments=arguments)


def with_classes(recipe: Recipe, strict: bool) -> Recipe:
    """Load the user's classes that a recipe names, and note what they are now."""
    operators = recipe.settings.get("operators")
    specs = [recipe.agent, recipe.metaheuristic, *(operators if type(operators) is list else ())]
    classes = {}
    for spec in filter(names_class, specs):
        loaded = load_class(spec, recipe.folder, strict=strict)
        if not is_ours(loaded.factory):
            files = option_files(spec, loaded.factory, recipe.folder)
            classes[spec] = OwnClass(loaded.code, files, None if loaded.source else loaded.factory)
    return replace(recipe, classes=classes)


def with_factories(recipe: Recipe) -> Recipe:
    """Return a recipe that need not load its classes again."""
    classes = {
        spec: own._replace(factory=recipe.factory(spec)) for spec, own in recipe.classes.items()
    }
    return replace(recipe, classes=classes)


def build(recipe: Recipe, seed: int = 0) -> Player | Solver:
    """Make the objects of a recipe. Those that it holds are copied, and stay as they are.

    `seed` fixes what the user's code draws from the global streams meanwhile.
    """
    if recipe.solver:
        return _solver(recipe.solver)
    if not isinstance(recipe.wrappers, list | tuple):
        raise ValueError(f"wrappers must be a list, not {recipe.wrappers!r}")
    own, arguments, wrappers = fresh_copy((recipe.own, recipe.arguments, recipe.wrappers))
    with borrowed_streams(seed) if recipe.users_code() else nullcontext():
        env = env_of(replace(recipe, arguments=arguments, wrappers=wrappers))
        if own is not None:
            return Player(env, own)
        if names_class(recipe.agent):
            return Player(env, class_agent(recipe.agent, recipe.factory(recipe.agent)))
        return Player(env, make_agent(recipe.policy + recipe.agent, env))


def env_of(recipe: Recipe) -> gym.Env[Any, Any]:
    if recipe.arguments is not None:
        return make_env(recipe.env_id, recipe.arguments, recipe.wrappers)
    own = [name for name in inspect.signature(BDOAEnv).parameters if name not in _NOT_SETTINGS]
    check_names("setting", recipe.settings, ["env", "constants", *own])
    ids = [name for name, spec in gym.registry.items() if "bdoa.envs" in str(spec.entry_point)]
    check_names("env", [recipe.env_id], ids)
    arguments = {name: value for name, value in recipe.settings.items() if name in own}
    if recipe.settings.keys() & {"operators", "constants"}:
        arguments["operators"] = _operators(recipe)
    if recipe.metaheuristic != "doa":
        arguments["metaheuristic"] = _metaheuristic(recipe)
    return make_env(recipe.env_id, arguments, recipe.wrappers)


def _metaheuristic(recipe: Recipe) -> Any:
    spec = recipe.metaheuristic
    if names_class(spec):
        return from_spec(spec, recipe.factory(spec))
    name = split_spec(spec)[0].lower()
    check_names("metaheuristic", [name], METAHEURISTICS)
    return from_spec(spec, METAHEURISTICS[name])


def _operators(recipe: Recipe) -> list[Any]:
    """Return the listed operators. `constants` go to all that have them; a spec's own win."""
    variant = VARIANTS[gym.spec(recipe.env_id).kwargs.get("variant", DEFAULT.variant)]
    own, specs = variant.named_operators, recipe.settings.get("operators")
    if specs is None or isinstance(specs, str):
        specs = list(map(name_of, variant.resolve_operators(specs)))
    constants = recipe.settings.get("constants", {})
    if not (isinstance(specs, list) and all(isinstance(spec, str) for spec in specs)):
        raise ValueError(f'operators must be a list of names, or "all", not {specs!r}')
    if not isinstance(constants, dict):
        raise ValueError(f"constants must be a table, not {constants!r}")
    operators, settable = [], set()
    for spec in specs:
        if names_class(spec):
            operators.append(from_spec(spec, recipe.factory(spec)))
            continue
        name, options = split_spec(spec)
        check_names("operator", [name], own)
        fields = [each.name for each in dataclasses.fields(own[name]) if each.name != "name"]
        check_names(f"constant of {name}", options, fields)
        shared = {key: value for key, value in constants.items() if key in fields}
        operators.append(replace(own[name], **shared | options))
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
