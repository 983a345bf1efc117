"""The presets of `solve`: which env and which agent each one stands for."""

import os
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import gymnasium as gym

from bdoa.agents.environment import with_classes_made
from bdoa.agents.episode import as_selector
from bdoa.agents.protocol import Agent
from bdoa.agents.solver.auto import Auto, auto_budget
from bdoa.agents.solver.restless import default_agent
from bdoa.agents.solver.searches import Task
from bdoa.agents.specs import AgentLike, make_agent
from bdoa.envs.env import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.problem.instance import Instance
from bdoa.search.improvers.plus_v0_workspace import standard_step
from bdoa.search.improvers.swap import SWAPS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS
from bdoa.search.repairs.protocol import is_repair
from bdoa.user.classes import names_class
from bdoa.user.modules import is_ours
from bdoa.user.streams import borrowed_streams

_AGENTS = {
    "plus": "mixture:local-search=8,wide-search=8,rebuild=1",
    "paper": "epsilon-greedy",
}
PRESETS = ("auto", "plus", "paper", "plus-v1")
_PLUS_STANDARD_STEPS = 3000

_Env = gym.Env[Any, Any]


def set_up(
    task: Task, preset: str, agent: AgentLike | None, operators: Sequence[Any] | None
) -> tuple[_Env, Agent]:
    """Return the env, with the kernels loaded that it needs at once, and the agent ready for it."""
    instance, threads = task.instance, task.threads
    if threads > 1 and preset in _AGENTS:
        raise ValueError(f"the preset {preset} runs on one thread; auto and plus-v1 take more")
    if preset == "auto" and agent is None and operators is None and _has_equal_costs(instance):
        operators = [*PLUS_V1_OPERATORS, *SWAPS]
    specs = [agent, *(operators if isinstance(operators, list | tuple) else ())]
    with borrowed_streams(task.seed) if any(map(names_class, specs)) else nullcontext():
        envs = _envs(task, preset, with_classes_made(operators))
        env, player = _first_fit(_agent_for(preset, agent, operators), envs)
    ahead = env.get_wrapper_attr("settings").operators
    if isinstance(env, Auto):  # it loads the rest when chosen, which repairs seldom are
        pressed = task.time_limit is not None or threads > 1
        ahead = [each for each in ahead if pressed and not is_repair(each)]
    warm_up(env, instance, ahead)
    return env, player


def _has_equal_costs(instance: Instance) -> bool:
    """Free columns do not count, since the reductions take them all."""
    costs = instance.costs
    return bool(((costs == costs.max()) | (costs == 0)).all())


def _agent_for(preset: str, agent: AgentLike | None, operators: object) -> AgentLike:
    if agent is not None:
        return agent
    if preset == "plus" and operators is not None:
        return "uniform"  # its mixture names the default operators
    return _AGENTS.get(preset) or default_agent(operators)


def _envs(task: Task, preset: str, operators: Sequence[Any] | None) -> list[_Env]:
    """Return the preset's env. `auto` has a second, for agents that were made for `BDOAPlus-v0`."""
    instance, time_limit = task.instance, task.time_limit
    shared: dict[str, Any] = {"time_limit": time_limit, "operators": operators}
    if preset == "paper":
        return [BDOAEnv(instance, variant="paper", **shared)]
    envs: list[_Env] = []
    if preset != "plus":
        budget = auto_budget(instance) if time_limit is None else None
        env = BDOAEnv(instance, variant="plus-v1", budget=budget, **shared)
        envs.append(Auto(env, task.interrupted.is_set, task.threads))
    if preset == "plus" or (preset == "auto" and operators is None and task.threads == 1):
        budget = _PLUS_STANDARD_STEPS * standard_step(instance) if time_limit is None else None
        envs.append(BDOAEnv(instance, variant="plus", budget=budget, **shared))
    return envs


def _first_fit(agent: AgentLike, envs: list[_Env]) -> tuple[_Env, Agent]:
    """Return the first env that the agent takes, and the agent ready for it."""
    refusals: list[ValueError] = []
    doubt = None
    for env in envs:
        if env is not envs[-1] and not _knows_features(agent, env):
            doubt = "it is of a class of your own, which may have been written for that env"
            continue
        try:
            player = _ready(agent, env)
        except ValueError as refusal:
            refusals.append(refusal)
            continue
        if env is not envs[0]:
            warnings.warn(
                f"the agent runs on BDOAPlus-v0, whose actions and features are not those of v1 "
                f"({doubt or refusals[0]}). Choose with the preset plus-v1 or plus",
                stacklevel=4,
            )
        return env, player
    raise refusals[0]


def _ready(agent: AgentLike, env: _Env) -> Agent:
    if isinstance(agent, str | os.PathLike):
        return make_agent(agent, env)
    return as_selector(agent).bind(env)


def _knows_features(agent: object, env: _Env) -> bool:
    """A user's own class may rely on the features of `BDOAPlus-v0`, unless it names others."""
    if isinstance(agent, str | os.PathLike) or is_ours(type(agent)):
        return True
    space = getattr(agent, "observation_space", None)
    return getattr(space, "shape", None) == env.observation_space.shape
