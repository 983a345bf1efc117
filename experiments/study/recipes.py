"""Configurations as plain data that can be sent to a worker, and the objects built from them."""

import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from bdoa.agents import Agent, agent_files, make_agent
from bdoa.agents.environment import Wrap, make_env
from bdoa.agents.specs import class_agent
from bdoa.baselines.named import Solver, named_solver
from bdoa.envs.parts import SEARCHES, read_choice, read_operator
from bdoa.ids import DEFAULT
from bdoa.options import split_spec
from bdoa.problem.sources import Source, example_of, is_spec
from bdoa.search.repairs.action import parts_of
from bdoa.user.classes import (
    code_digest,
    from_spec,
    is_ours,
    load_class,
    module_file,
    names_class,
    names_function,
    option_files,
)
from bdoa.user.copies import fresh_copy
from bdoa.user.streams import borrowed_streams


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
    `format` is that of the problems' files, and `problems` has the user's classes among them.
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
    format: str | None = None
    problems: dict[str, UserClass] = field(default_factory=dict)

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

    def transfers(self) -> list[Any]:
        """Return the transfer functions that the env and its operators' specs name or hold."""
        specs = (split_spec(each)[1] for each in self.parts()[1:] if isinstance(each, str))
        return [each.get("transfer") for each in (self.arguments, *specs)]

    def users_objects(self) -> list[object]:
        objects = [self.own, *(getattr(self.own, name, None) for name in ("agent", "credit"))]
        parts = parts_of(*objects, *self.parts(), *self.transfers())
        held = (each for each in parts if hasattr(each, "__module__") or callable(each))
        return [*(each for each in held if not is_ours(each)), *filter(callable, self.wrappers)]

    @property
    def has_users_code(self) -> bool:
        return bool(self.classes or self.problems or self.users_objects() or self.is_zip)

    def factory(self, spec: str) -> Callable[..., Any]:
        planned = self.classes.get(spec) or self.problems.get(spec)
        if planned and planned.factory:
            return planned.factory
        factory = load_class(spec, self.folder)
        if planned and code_digest(factory) != planned.code:
            raise ValueError(f"the code of {spec} is not that with which the runs were planned")
        return factory


class Setup(NamedTuple):
    env: gym.Env[Any, Any]
    agent: Agent


def with_classes(recipe: Recipe) -> Recipe:
    """Load the user's classes that a recipe names, and note what they are now."""
    classes = {}
    if not isinstance(recipe.wrappers, list | tuple):
        raise ValueError(f"wrappers must be a list, not {recipe.wrappers!r}")
    named = [each for each in recipe.wrappers if isinstance(each, str)]
    named += filter(names_function, recipe.transfers())
    for spec in [*filter(names_class, [recipe.agent, *recipe.parts()]), *named]:
        if not is_ours(factory := load_class(spec, recipe.folder)):
            travelling = None if module_file(factory.__module__) else factory
            files = option_files(spec, factory, recipe.folder)
            classes[spec] = UserClass(code_digest(factory), files, travelling)
    is_zip = bool(recipe.policy) and any(map(zipfile.is_zipfile, recipe.files()))
    return replace(recipe, classes=classes, is_zip=is_zip)


def for_problems(bare: Recipe, sources: Iterable[Source], format: str | None) -> Recipe:
    """Return a recipe whose env is made for these problems, and refuse those that it cannot search.

    One source stands for all of its class, and one name or path for all others.
    """
    kinds: dict[object, Source] = {}
    for source in sources:
        kinds.setdefault(str(source).partition(":")[0] if is_spec(source) else type(source), source)
    examples = {kind: example_of(source, format, bare.folder) for kind, source in kinds.items()}
    env: Any = env_of(bare).unwrapped
    problems = {}
    for kind, example in examples.items():
        env.variant.check_fit(env.settings.operators, example)
        factory = load_class(kind, bare.folder) if isinstance(kind, str) else type(example)
        if not is_ours(factory):
            travelling = None if module_file(factory.__module__) else factory
            problems[str(kind)] = UserClass(code_digest(factory), [], travelling)
    features = env.variant.features_for(list(examples.values()))
    shown = {} if features == env.settings.features else {"features": features}
    return replace(bare, arguments={**shown, **bare.arguments}, format=format, problems=problems)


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
        return named_solver(recipe.solver)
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
        arguments["operators"] = [
            read_operator(each, SEARCHES, recipe.factory) if _names_code(each) else each
            for each in arguments["operators"]
        ]
    if "transfer" in arguments:
        arguments["transfer"] = read_choice(arguments["transfer"], recipe.factory)
    arguments["metaheuristic"] = made(arguments.get("metaheuristic"))
    wraps = [partial(wrapped, each) if isinstance(each, str) else each for each in wrappers]
    return own, make_env(recipe.env_id, arguments, wraps)


def _names_code(operator: object) -> bool:
    options = split_spec(operator)[1] if isinstance(operator, str) else {}
    return names_class(operator) or names_function(options.get("transfer"))
