"""Configurations as plain data that can be sent to a worker, and the objects built from them."""

import inspect
import zipfile
from collections.abc import Callable, Mapping, Sequence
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
from bdoa.ids import DEFAULT
from bdoa.options import split_spec
from bdoa.problem import Instance
from bdoa.user.classes import (
    code_digest,
    from_spec,
    is_ours,
    load_class,
    module_file,
    names_class,
    option_files,
)
from bdoa.user.copies import fresh_copy
from bdoa.user.streams import borrowed_streams

_SOLVER_OPTIONS = {
    "greedy": (),
    "highs": ("time_limit",),
    "cft": ("time_limit",),
    "solve": ("preset", "time_limit"),
}


class UserClass(NamedTuple):
    """A user's class as the plan found it: digests of its code and of the files that it names.

    A worker imports it, and checks `code`. One from a notebook or script travels as `factory`.
    """

    code: str
    files: list[str]
    factory: Callable[..., Any] | None


@dataclass(frozen=True)
class Recipe:
    """A solver, or else an env with an agent.

    The agent is the object `own`, or else `policy` followed by `agent`: a path and its `:options`,
    or no path and a spec. `classes` has the user's classes by their specs, and `folder` is the last
    place to seek them. The policy `is_zip` if SB3 saved it, and may then import classes too.
    """

    env_id: str = DEFAULT.env_id
    arguments: Mapping[str, Any] = field(default_factory=dict)
    own: Agent | None = None
    policy: str = ""
    agent: str = ""
    solver: str = ""
    seeding: str = "shared"
    wrappers: Sequence[Wrap | str] = ()
    deterministic: bool | None = None
    classes: dict[str, UserClass] = field(default_factory=dict)
    folder: str = "."
    is_zip: bool = False

    def files(self, operators: Sequence[str] = ()) -> list[Path]:
        """Return the files whose content defines a policy, in an env with these operators."""
        if self.solver or names_class(self.agent):
            return []
        return agent_files(self.policy + self.agent, self.env_id, operators)

    def parts(self) -> list[Any]:
        """Return the metaheuristic and the operators, as they were given."""
        operators = self.arguments.get("operators")
        listed = operators if isinstance(operators, list | tuple) else ()
        return [self.arguments.get("metaheuristic"), *listed]

    def users_objects(self) -> list[object]:
        objects = [self.own, *(getattr(self.own, name, None) for name in ("agent", "credit"))]
        held = (each for each in (*objects, *self.parts()) if hasattr(each, "__module__"))
        return [*(each for each in held if not is_ours(each)), *filter(callable, self.wrappers)]

    @property
    def has_users_code(self) -> bool:
        return bool(self.classes or self.users_objects() or self.is_zip)

    def factory(self, spec: str) -> Callable[..., Any]:
        planned = self.classes.get(spec)
        if planned and planned.factory:
            return planned.factory
        factory = load_class(spec, self.folder)
        if planned and code_digest(factory) != planned.code:
            raise ValueError(f"the code of {spec} is not that with which the runs were planned")
        return factory


class Setup(NamedTuple):
    env: gym.Env[Any, Any]
    agent: Agent


Solver = partial[baselines.Answer]


def with_classes(recipe: Recipe) -> Recipe:
    """Load the user's classes that a recipe names, and note what they are now."""
    classes = {}
    if not isinstance(recipe.wrappers, list | tuple):
        raise ValueError(f"wrappers must be a list, not {recipe.wrappers!r}")
    named = (each for each in recipe.wrappers if isinstance(each, str))
    for spec in [*filter(names_class, [recipe.agent, *recipe.parts()]), *named]:
        if not is_ours(factory := load_class(spec, recipe.folder)):
            travelling = None if module_file(factory.__module__) else factory
            files = option_files(spec, factory, recipe.folder)
            classes[spec] = UserClass(code_digest(factory), files, travelling)
    is_zip = bool(recipe.policy) and any(map(zipfile.is_zipfile, recipe.files()))
    return replace(recipe, classes=classes, is_zip=is_zip)


def with_factories(recipe: Recipe) -> Recipe:
    """Return a recipe that need not load its classes again."""
    classes = {
        spec: own._replace(factory=recipe.factory(spec)) for spec, own in recipe.classes.items()
    }
    return replace(recipe, classes=classes)


def build(recipe: Recipe, seed: int = 0) -> Setup | Solver:
    """Make the objects of a recipe. Those that it holds are copied, and stay as they are.

    `seed` fixes what the user's code draws from the global streams meanwhile.
    """
    if recipe.solver:
        return _solver(recipe.solver)
    with borrowed_streams(seed) if recipe.has_users_code else nullcontext():
        own, env = _own_and_env(recipe)
        if own is not None:
            return Setup(env, own)
        if names_class(recipe.agent):
            return Setup(env, class_agent(recipe.agent, recipe.factory(recipe.agent)))
        return Setup(env, make_agent(recipe.policy + recipe.agent, env))


def env_of(recipe: Recipe) -> gym.Env[Any, Any]:
    """Return a recipe's env, whatever the agent."""
    with borrowed_streams(0):
        return _own_and_env(with_classes(replace(recipe, own=None, policy="", agent="")))[1]


def _own_and_env(recipe: Recipe) -> tuple[Agent | None, gym.Env[Any, Any]]:
    """Copy the two together, since an agent may hold one of the env's operators."""

    def wrapped(spec: str, env: gym.Env[Any, Any]) -> Any:
        return from_spec(spec, partial(recipe.factory(spec), env))

    def made(part: Any) -> Any:
        return from_spec(part, recipe.factory(part)) if names_class(part) else part

    own, arguments, wrappers = fresh_copy((recipe.own, dict(recipe.arguments), recipe.wrappers))
    if isinstance(arguments.get("operators"), list | tuple):
        arguments["operators"] = [*map(made, arguments["operators"])]
    arguments["metaheuristic"] = made(arguments.get("metaheuristic"))
    wraps = [partial(wrapped, each) if isinstance(each, str) else each for each in wrappers]
    return own, make_env(recipe.env_id, arguments, wraps)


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
