"""The env that trained agents come from, on which `evaluate` and `score` put them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bdoa.agents.environment import Layout
from bdoa.agents.episode import as_selector
from bdoa.agents.forecast.agent import Forecast
from bdoa.agents.policies.loading import load_policy
from bdoa.agents.policies.policy import Policy, Provenance
from bdoa.agents.policies.pretrained import SHIPPED, shipped_ids
from bdoa.agents.specs import NAMES, forecast_of, is_class_spec, split_agent
from bdoa.ids import DEFAULT, RECORDS, bare_id, find_record
from bdoa.options import read_options
from bdoa.user.description import as_text, holds_users_code

# What an evaluation takes over. The reward and `budget_spread` only serve the training.
_PARTS = ("operators", "metaheuristic")
_BUDGETS = ("iterations", "budget", "time_limit")
_SETTINGS = (*_PARTS, *_BUDGETS, "population", "transfer", "rule", "prune", "accept")


def provenances(agents: Iterable[object]) -> list[Provenance]:
    """Return where the trained ones among these specs and objects come from.

    A forecast runs on any repairs and settings, so it counts only where there is no policy.
    """
    trained = [*map(_trained, agents)]
    of_policies = [each for each in trained if isinstance(each, Provenance)]
    return of_policies or [each.origin for each in trained if isinstance(each, Forecast)]


def trained_env(origins: Sequence[Provenance]) -> str | None:
    named = {bare_id(origin.env_id) for origin in origins if origin.env_id}
    # An id that rests on another can run that one's policies too.
    bases = {each.base.env_id for each in map(find_record, named) if each and each != each.base}
    ids = sorted(named - bases)
    if len(ids) > 1:
        raise ValueError(f"the policies are for different envs: {' and '.join(ids)}. Name one")
    return ids[0] if ids else None


def env_for(
    origins: Sequence[Provenance], env_id: str | None, given: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """Return the id and the arguments of the training, as far as the caller names no others."""
    env_id = env_id or trained_env(origins) or DEFAULT.env_id
    overruled = set(given)
    if given.keys() & _BUDGETS:  # a time limit and a counted budget replace each other
        overruled.update(_BUDGETS if "time_limit" in given else ["time_limit"])
    arguments: dict[str, Any] = {}
    for origin in origins:
        for name, value in _arguments(origin, env_id).items():
            if name in overruled:
                continue
            if name in _PARTS or isinstance(value, dict):
                _check_ours(name, value if name == "operators" else [value], origin)
            if arguments.setdefault(name, value) != value:
                raise ValueError(
                    f"the agents were trained with different values of {name}: set it as an "
                    "option of the env"
                )
    return env_id, arguments | dict(given)


def _arguments(origin: Provenance, env_id: str) -> dict[str, Any]:
    """On another id of the same loop, a policy needs its operators and nothing else."""
    own, named = find_record(origin.env_id or ""), find_record(env_id)
    if not (own and named and own.loop == named.loop):
        return {}
    if recorded := origin.training.get("env"):
        taken = _SETTINGS if own is named else ["operators"] if origin.layout else []
        return {name: recorded[name] for name in taken if name in recorded}
    # Of a policy that records no settings, the operators are known by their names.
    record = origin.layout and origin.layout.record
    return {"operators": list(Layout.of_record(record).described)} if record else {}


def _check_ours(name: str, parts: Sequence[Any], origin: Provenance) -> None:
    """Loading a policy runs no code, so a class of the user's is never imported from its record."""
    for part in parts:
        if not isinstance(part, dict) or holds_users_code(part):
            raise ValueError(
                f"the agent for {origin.env_id} was trained with {as_text(part)}, which is not "
                f"bdoa's: set {name} as an option of the env"
            )


def _trained(agent: Any) -> Provenance | Forecast | None:
    try:
        if isinstance(agent, str | os.PathLike):
            name, options = split_agent(os.fspath(agent))
            if name in SHIPPED and len(ids := shipped_ids(name)) == 1:
                return Provenance(ids[0])
            if file := forecast_of(name):
                return Forecast(file)
            if name in NAMES or is_class_spec(agent):
                return None
            statistics = read_options(options).get("statistics")
            agent = load_policy(name, statistics=statistics and str(statistics))
        selector = as_selector(agent)
    except (ValueError, OSError):  # running it will say why
        return None
    if not isinstance(selector, Policy):
        return selector if isinstance(selector, Forecast) else None
    if selector.origin.env_id:
        return selector.origin
    # A model from the user's own script is known by the sizes of its inputs and outputs.
    fitting = (each for each in RECORDS.values() if selector.suits(each))
    return next((Provenance(each.env_id, Layout.of_record(each)) for each in fitting), None)
