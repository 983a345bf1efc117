"""Agents from text, as the command line and study files name them."""

import inspect
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bdoa.agents.bandits.backward_q import BackwardQ
from bdoa.agents.bandits.credit import Extreme
from bdoa.agents.bandits.epsilon_greedy import EpsilonGreedy
from bdoa.agents.bandits.exp3 import Exp3
from bdoa.agents.bandits.frrmab import FRRMAB
from bdoa.agents.bandits.linucb import LinUCB
from bdoa.agents.bandits.probability_matching import ProbabilityMatching
from bdoa.agents.bandits.pursuit import AdaptivePursuit
from bdoa.agents.bandits.q_learning import QLearning
from bdoa.agents.bandits.roulette import Roulette
from bdoa.agents.bandits.sarsa import Sarsa
from bdoa.agents.bandits.thompson import Thompson
from bdoa.agents.bandits.ucb import UCB
from bdoa.agents.controls import Cycle, Fixed, Mixture, Stay, Uniform
from bdoa.agents.environment import Layout
from bdoa.agents.episode import as_selector
from bdoa.agents.forecast.agent import Forecast
from bdoa.agents.forecast.model import FORECAST, SHIPPED_FILE, forecast_file
from bdoa.agents.opening import Opening
from bdoa.agents.policies.loading import load_policy, policy_files
from bdoa.agents.policies.pretrained import SHIPPED, pretrained_file, pretrained_policy
from bdoa.agents.protocol import Agent, Selector
from bdoa.checks import check_choice, check_names
from bdoa.files import path_of
from bdoa.options import read_options, split_spec
from bdoa.user.classes import construct, load_class, names_class

AgentLike = str | os.PathLike[str] | Agent  # a spec, a path or an object

SCHEMES: dict[str, Callable[..., Selector]] = {
    "epsilon-greedy": EpsilonGreedy,
    "ucb": UCB,
    "thompson": Thompson,
    "discounted-ucb": partial(UCB, discount=0.98),
    "discounted-thompson": partial(Thompson, discount=0.98),
    "adaptive-pursuit": AdaptivePursuit,
    "linucb": LinUCB,
    "q-learning": QLearning,
    "sarsa": Sarsa,
    "backward-q": BackwardQ,
    "roulette": Roulette,
    "probability-matching": ProbabilityMatching,
    "exp3": Exp3,
    "frrmab": FRRMAB,
    "uniform": Uniform,
}
# Agents whose options are operators. Each is made from the text after the colon.
CONTROLS: dict[str, Callable[[str], Selector]] = {
    "fixed": Fixed,
    "mixture": lambda text: Mixture(read_options(text)),
    "sequence": lambda text: Cycle(_operators(text)),
    "stay": lambda text: Stay(_operators(text)),
}
NAMES = (*SCHEMES, *CONTROLS, "static", FORECAST, *SHIPPED, "opening")
_MOST_REPEATS = 1_000_000
_ITEM = re.compile(r"(?:^|,)(\s*\([^()]*\)\s*\*[^,]*|[^,]*)")


def make_agent(spec: str | os.PathLike[str], env: Any, seed: int | None = None) -> Selector:
    """Return an agent, ready to run.

    Args:
        spec: `NAME[:OPTION=VALUE,...]`. The name is a bandit's, `uniform`, `fixed:OPERATOR`,
            `mixture:OPERATOR=WEIGHT,...`, `sequence:OPERATOR*REPEATS,...`, `stay:OPERATOR,...`,
            `static`, `forecast`, `pretrained`, `per-instance`, a class of your own as
            `module.Class`, or the path of a run folder, an SB3 zip or an exported policy.
            `opening:SPEC` takes `greedy` until that stalls, and then any agent that has a name.
        env: the env or vector env that it will play.
        seed: fixes the agent's own random draws.
    """
    name, options = split_agent(os.fspath(spec))
    if name == "static":
        check_names("option of static", read_options(options), [])
        name, options = split_agent(_static(Layout.of(env)))
    if is_class_spec(spec):
        agent = class_agent(os.fspath(spec))
    elif name in SCHEMES:
        agent = _scheme(name, read_options(options))
    elif name in CONTROLS:
        agent = CONTROLS[name](options)
    elif name == "opening":
        check_choice("the agent after `opening:`", options.partition(":")[0], NAMES[:-1])
        agent = Opening(make_agent(options, env))
    elif file := forecast_of(name):
        check_names("option of forecast", read_options(options), [])
        agent = Forecast(file)
    else:
        agent = _policy(name, read_options(options), env)
    agent.bind(env).reset(seed)
    return agent


def agent_files(
    spec: str | os.PathLike[str], env_id: str, operators: Sequence[str] = ()
) -> list[Path]:
    """Return the files that define the agent `spec` on the env `env_id`. A bandit has none.

    `operators` are the env's, by name or as "all", where they are not its default ones.
    """
    name, options = split_agent(os.fspath(spec))
    if name == "opening":
        return agent_files(options, env_id, operators)
    if file := forecast_of(name):
        return [file]
    if name in SHIPPED:
        return [pretrained_file(env_id, name, operators)]
    if name in NAMES or is_class_spec(spec):
        return []
    return policy_files(_path(name), _statistics(read_options(options)))


def is_class_spec(spec: object) -> bool:
    """Tell whether a spec names a class. A file of that name comes first."""
    return isinstance(spec, str) and names_class(spec) and not Path(spec.partition(":")[0]).exists()


def class_agent(spec: str, factory: Callable[..., Any] | None = None) -> Selector:
    """Make an agent of `module.Class`. If that takes no `deterministic`, its `predict` gets it."""
    name, options = split_spec(spec)
    factory = factory or load_class(spec)
    own = "deterministic" in inspect.signature(factory).parameters
    deterministic = None if own else options.pop("deterministic", None)
    made = construct(name, factory, options)
    if not isinstance(made, Agent):
        raise ValueError(f"agent {spec}: it has no `predict`, and is no `Selector`")
    agent = as_selector(made)
    if deterministic is not None:
        if deterministic not in (True, False) or not hasattr(agent, "deterministic"):
            raise ValueError(f"agent {spec}: deterministic is true or false, and for a policy only")
        agent.deterministic = deterministic
    return agent


def forecast_of(name: str) -> Path | None:
    """Return the file of the forecast that a name or a path stands for, if it does."""
    if name in NAMES or not name:
        return SHIPPED_FILE if name == FORECAST else None
    return forecast_file(name)


def _static(layout: Layout) -> str:
    record = layout.record
    if record is None or record.static is None:
        raise ValueError(
            f"static was chosen for an env's own operators, and this env has {layout.spelt_out}: "
            "`bdoa tune static` finds a schedule for them"
        )
    return record.static


def _path(name: str) -> str:
    if not name or not any(Path(name + end).expanduser().exists() for end in ("", ".zip")):
        raise ValueError(f"unknown agent {name!r}: not a path, nor one of {', '.join(NAMES)}")
    return name


def _statistics(options: dict[str, Any]) -> str | None:
    return str(options["statistics"]) if "statistics" in options else None


def _policy(name: str, options: dict[str, Any], env: Any) -> Selector:
    if name in SHIPPED:
        check_names(f"option of {name}", options, ["deterministic"])
        policy = pretrained_policy(Layout.of(env), name)
    else:
        check_names("option of a policy", options, ["deterministic", "statistics"])
        policy = load_policy(_path(name), statistics=_statistics(options))
    usual = policy.origin.training.get("deterministic", name == "pretrained")
    deterministic = options.get("deterministic", bool(usual))
    if deterministic not in (True, False):
        raise ValueError(f"deterministic must be true or false, not {deterministic!r}")
    policy.deterministic = bool(deterministic)
    return policy


def _operators(text: str) -> list[str] | None:
    """Read `greedy*3,(hybrid,regret)*2`. No text stands for all of the env's operators."""
    operators: list[str] = []
    for item in _ITEM.findall(text) if text else ():
        name, star, repeats = (part.strip() for part in item.rpartition("*"))
        name, repeats = (name, repeats) if star else (repeats, "1")
        group = _operators(name[1:-1]) if star and name[:1] + name[-1:] == "()" else None
        most = _MOST_REPEATS // len(group := group or [name])
        if not (repeats.isdecimal() and 1 <= int(repeats) <= most):
            raise ValueError(f"the repeats in {item!r} must be in 1..{most}")
        operators += group * int(repeats)
    return operators or None


def split_agent(spec: str, folder: str | os.PathLike[str] = "") -> tuple[str, str]:
    name, _, options = spec.partition(":")
    if name in NAMES:
        return name, options
    path, colon, options = spec.rpartition(":")
    if colon and "=" in options and not path_of(spec, folder).exists():
        return path, options
    return spec, ""


def _scheme(name: str, options: dict[str, Any]) -> Selector:
    if options.get("credit") == "extreme" and "window" in options:
        options["credit"] = Extreme(options.pop("window"))
    known = inspect.signature(SCHEMES[name]).parameters.keys() - {"n_actions", "seed"}
    check_names(f"option of {name}", options, sorted(known))
    return SCHEMES[name](**options)
