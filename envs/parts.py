"""The one reading of an operator or a metaheuristic: an object, its spec, or its dict."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from bdoa.checks import check_choice, check_names
from bdoa.options import split_spec
from bdoa.search.knapsack.repairs import KNAPSACK_REPAIRS
from bdoa.search.loops.paper import GUIDED_REPAIRS, PAPER_OPERATORS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS
from bdoa.search.repairs.action import FIRST, Action, is_first, parts_of
from bdoa.search.repairs.protocol import name_of
from bdoa.search.swarm.doa import DOA
from bdoa.search.swarm.rivals import AOA, BGO, GWO, PSA, SCA
from bdoa.user.classes import construct, from_spec, load_class, names_class, names_function
from bdoa.user.description import describe


def _by_name(*parts: object) -> dict[str, Any]:
    return {name_of(each): each for each in parts}


REPAIRS = _by_name(*PAPER_OPERATORS, *GUIDED_REPAIRS, *KNAPSACK_REPAIRS)
FIRST_REPAIRS = (PAPER_OPERATORS[0], KNAPSACK_REPAIRS[0])
SEARCHES = REPAIRS | _by_name(*PLUS_V1_OPERATORS)
METAHEURISTICS = _by_name(DOA(), SCA(), PSA(), GWO(), BGO(), AOA())
_NAMED = SEARCHES | METAHEURISTICS
CLASSES = {type(each).__name__: type(each) for each in (*_NAMED.values(), Action())}
_OF_ACTIONS = ("transfer", "rule", "keep")
_WITHOUT_CLASS = {FIRST: FIRST, "none": None}


def read_part(kind: str, given: Any, named: Mapping[str, Any]) -> Any:
    """Return the object that a value stands for. `named` has those of ours that a spec may name.

    A spec is `hybrid:noise=1` or `module.Class:option=value`, and a dict `{"class": "Hybrid"}`.
    """
    if isinstance(given, Mapping):
        options = dict(given)
        name = options.pop("class", None)
        check_choice(f'"class" in {given!r}', name, CLASSES)
        return construct(name, CLASSES[name], options)
    if not isinstance(given, str):
        return given
    return from_spec(given) if names_class(given) else _ours(kind, *split_spec(given), named)


def read_operator(
    given: Any, named: Mapping[str, Any], load: Callable[[str], Any] = load_class
) -> Any:
    """As `read_part`, but a spec's `transfer`, `rule` and `keep` make an `Action` of it.

    A user's class that takes an option of such a name gets it itself. `load` finds that class.
    """
    if not isinstance(given, str):
        made = read_part("operator", given, named)
        if not isinstance(made, Action) or is_first(made.repair):
            return made
        return dataclasses.replace(made, repair=read_part("repair", made.repair, named))
    name, options = split_spec(given)
    factory = load(given) if names_class(given) else None
    own = {key: options.pop(key) for key in _left_by(factory) if key in options}
    if factory:
        repair = construct(name, factory, options)
    elif name.lower() in _WITHOUT_CLASS:
        check_names(f"option of {name}", options, _OF_ACTIONS)
        repair = _WITHOUT_CLASS[name.lower()]
    else:
        repair = _ours("operator", name, options, named, _OF_ACTIONS)
    if own or not parts_of(repair):
        return Action(repair, **{key: read_choice(value, load) for key, value in own.items()})
    return repair


def read_choice(given: Any, load: Callable[[str], Any] = load_class) -> Any:
    """Read a transfer function or a rule in any letter case, or load `module.function`."""
    if not isinstance(given, str):
        return given
    return load(given) if names_function(given) else given.upper()


def constants_of(part: Any) -> list[str]:
    """Return the names of the constants that the spec of one of ours may set."""
    return [each.name for each in dataclasses.fields(part) if each.name != "name"]


def is_wholly_ours(part: Any) -> bool:
    return all(type(each) in CLASSES.values() for each in (part, *parts_of(part)))


def write_part(part: Any) -> str | dict[str, Any] | None:
    """Return what `read_operator` turns into this object, or None if it is not one of ours."""
    if not is_wholly_ours(part):
        return None
    described, usual = describe(part), _NAMED.get(name_of(part))
    if type(usual) is not type(part):  # an `Action`, or a search under a name of the user's
        return dict(described)
    changed = (name for name in constants_of(part) if getattr(part, name) != getattr(usual, name))
    return f"{name_of(part)}:{','.join(f'{n}={described[n]}' for n in changed)}".rstrip(":")


def _ours(
    kind: str,
    name: str,
    options: dict[str, Any],
    named: Mapping[str, Any],
    further: tuple[str, ...] = (),
) -> Any:
    check_names(kind, [name := name.lower()], named)
    check_names(f"constant of {name}", options, [*constants_of(named[name]), *further])
    return dataclasses.replace(named[name], **options) if options else named[name]


def _left_by(factory: Callable[..., Any] | None) -> list[str]:
    """Return the options of an `Action` that a user's class does not take."""
    taken = inspect.signature(factory).parameters.values() if factory else ()
    takes_any = any(each.kind is each.VAR_KEYWORD for each in taken)
    return [] if takes_any else [key for key in _OF_ACTIONS if all(e.name != key for e in taken)]
