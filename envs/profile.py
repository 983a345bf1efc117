"""An env's settings as plain data, which can leave a worker's process or go into a file."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from bdoa.search.loops.base import Settings
from bdoa.search.loops.plus_v1 import DEFAULT_STEPS
from bdoa.search.repairs.action import is_first, repair_of
from bdoa.search.repairs.compiled import is_compiled
from bdoa.search.repairs.protocol import distinct_names, name_of
from bdoa.search.repairs.repairer import rule_of
from bdoa.search.repairs.weights import GuidedRule
from bdoa.search.swarm.binarization import Scheme
from bdoa.user.classes import is_ours
from bdoa.user.description import Description, describe


class Profile(NamedTuple):
    """What an agent may know of an env.

    Attributes:
        names: of the operators.
        operators: the description of each, from before the env's first episode.
        compiled, guided: whether a kernel runs each as a repair, and whether with the relaxation.
        schemes: how each binarizes.
        metaheuristic: the name of its class, or "" for a user's.
    """

    names: tuple[str, ...]
    operators: tuple[Description, ...]
    compiled: tuple[bool, ...]
    guided: tuple[bool, ...]
    schemes: tuple[Scheme, ...]
    metaheuristic: str
    population: int
    takes_equal: bool
    has_time_limit: bool

    @classmethod
    def of(cls, settings: Settings) -> "Profile":
        operators: tuple[Any, ...] = settings.operators
        repairs = [*map(repair_of, operators)]
        return cls(
            distinct_names([*map(name_of, operators)]),
            tuple(describe(each, with_code=True) for each in operators),
            tuple(bool(rule_of(each)) or is_compiled(each) or is_first(each) for each in repairs),
            tuple(isinstance(rule_of(each), GuidedRule) for each in repairs),
            tuple(each.scheme for each in settings.binarizations),
            type(settings.metaheuristic).__name__ * is_ours(settings.metaheuristic),
            settings.population,
            settings.accept == "equal",
            settings.time_limit is not None,
        )


def first_step_end(arguments: Mapping[str, Any]) -> float:
    """Return where the primal integral starts, for an env with these described arguments.

    On `BDOAPlus-v1` a step may run past its slice, but that is the agent's choice, and so counts.
    """
    is_timed = arguments["time_limit"] is not None
    return 0.0 if is_timed else 1 / (arguments["iterations"] or DEFAULT_STEPS)


def described_arguments(settings: Settings, with_code: bool = False) -> dict[str, Description]:
    """Describe each argument of `BDOAEnv` that shapes a search, with its default filled in."""
    arguments = {
        each.name: getattr(settings, each.name) for each in fields(settings) if each.compare
    }
    arguments["operators"] = list(settings.operators)
    if settings.accept == "better":
        del arguments["accept"]
    if settings.features is None:  # as on set covering
        del arguments["features"]
    else:
        arguments["features"] = list(settings.features)
    binarization = arguments.pop("binarization")
    arguments |= {"transfer": binarization.transfer, "rule": binarization.rule}
    if settings.time_limit is not None:
        arguments |= {"iterations": None, "budget": None}
    return {name: describe(value, with_code) for name, value in arguments.items()}
