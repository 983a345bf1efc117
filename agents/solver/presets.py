"""The presets of `solve`: which env and which agent each one stands for."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import gymnasium as gym

from bdoa.agents.episode import as_selector
from bdoa.agents.protocol import Agent
from bdoa.agents.provenance import env_for, provenances, trained_env
from bdoa.agents.solver.auto import Auto, auto_budget
from bdoa.agents.solver.restless import default_agent
from bdoa.agents.solver.searches import Request
from bdoa.agents.specs import AgentLike, make_agent
from bdoa.checks import check_choice
from bdoa.envs.env import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.ids import DEFAULT, find_record
from bdoa.problem.instance import Instance
from bdoa.search.improvers.swap import SWAPS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS
from bdoa.search.repairs.protocol import is_repair
from bdoa.user.classes import names_class
from bdoa.user.streams import borrowed_streams

PRESETS = ("auto", "plus-v1", "paper")


def check_preset(preset: str) -> None:
    if preset == "plus":
        raise ValueError("the preset plus has gone with BDOAPlus-v0: take plus-v1, or auto")
    check_choice("preset", preset, PRESETS)


def set_up(
    request: Request, preset: str, agent: AgentLike | None, operators: Sequence[Any] | None
) -> tuple[gym.Env[Any, Any], Agent]:
    """Return the env, with the kernels loaded that it needs at once, and the agent ready for it."""
    instance, threads = request.instance, request.threads
    if threads > 1 and preset == "paper":
        raise ValueError("the preset paper runs on one thread; auto and plus-v1 take more")
    if preset == "auto" and agent is None and operators is None and _has_equal_costs(instance):
        operators = [*PLUS_V1_OPERATORS, *SWAPS]
    trained = _as_trained(agent, operators) if preset == "paper" else {}
    if agent is None:
        agent = "epsilon-greedy" if preset == "paper" else default_agent(operators)
    specs = [agent, *(operators if isinstance(operators, list | tuple) else ())]
    with borrowed_streams(request.seed) if any(map(names_class, specs)) else nullcontext():
        env = _env(request, preset, operators, trained)
        if isinstance(agent, str | os.PathLike):
            ready = make_agent(agent, env)
        else:
            ready = as_selector(agent, env).bind(env)
    ahead = env.get_wrapper_attr("settings").operators
    if isinstance(env, Auto):  # it loads an operator's kernels when that is first chosen
        pressed = request.time_limit is not None or threads > 1
        ahead = [each for each in ahead if pressed and not is_repair(each)]
    warm_up(env, instance, ahead)
    return env, ready


def _as_trained(agent: AgentLike | None, operators: Sequence[Any] | None) -> dict[str, Any]:
    """Return what a policy brings to the paper's search: its actions, and its observation."""
    origins = provenances([agent])
    given = {} if operators is None else {"operators": operators}
    trained = env_for(origins, DEFAULT.env_id, given)[1]
    record = find_record(trained_env(origins) or DEFAULT.env_id)
    own = {name: trained[name] for name in ("operators", "accept") if name in trained}
    return own | {"variant": (record if record and record.is_detailed else DEFAULT).variant}


def _env(
    request: Request, preset: str, operators: Sequence[Any] | None, trained: dict[str, Any]
) -> gym.Env[Any, Any]:
    shared: dict[str, Any] = {"time_limit": request.time_limit, "operators": operators}
    if preset == "paper":
        shared["iterations"] = DEFAULT.iterations if request.time_limit is None else None
        return BDOAEnv(request.instance, population=DEFAULT.population, **shared | trained)
    budget = auto_budget(request.instance) if request.time_limit is None else None
    env = BDOAEnv(request.instance, variant="plus-v1", budget=budget, **shared)
    return Auto(env, request.interrupted.is_set, request.threads)


def _has_equal_costs(instance: Instance) -> bool:
    """Free columns do not count, since the reductions take them all."""
    costs = instance.costs
    return bool(((costs == costs.max()) | (costs == 0)).all())
