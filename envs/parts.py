"""The one reading of an operator or a metaheuristic: an object, its spec, or its dict."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from bdoa.checks import check_choice, check_names
from bdoa.options import split_spec
from bdoa.search.knapsack.repairs import KNAPSACK_REPAIRS
from bdoa.search.loops.paper import GUIDED_REPAIRS, PAPER_OPERATORS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS
from bdoa.search.repairs.protocol import name_of
from bdoa.search.swarm.doa import DOA
from bdoa.search.swarm.rivals import AOA, BGO, GWO, PSA, SCA
from bdoa.user.classes import construct, from_spec, names_class
from bdoa.user.description import describe


def _by_name(*parts: object) -> dict[str, Any]:
    return {name_of(each): each for each in parts}


REPAIRS = _by_name(*PAPER_OPERATORS, *GUIDED_REPAIRS, *KNAPSACK_REPAIRS)
SEARCHES = REPAIRS | _by_name(*PLUS_V1_OPERATORS)
METAHEURISTICS = _by_name(DOA(), SCA(), PSA(), GWO(), BGO(), AOA())
_NAMED = SEARCHES | METAHEURISTICS
CLASSES = {type(each).__name__: type(each) for each in _NAMED.values()}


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
    if names_class(given):
        return from_spec(given)
    name, options = split_spec(given)
    check_names(kind, [name := name.lower()], named)
    check_names(f"constant of {name}", options, constants_of(named[name]))
    return dataclasses.replace(named[name], **options) if options else named[name]


def constants_of(part: Any) -> list[str]:
    """Return the names of the constants that the spec of one of ours may set."""
    return [each.name for each in dataclasses.fields(part) if each.name != "name"]


def write_part(part: Any) -> str | dict[str, Any] | None:
    """Return what `read_part` turns into this object, or None if it is not one of ours."""
    if type(part) not in CLASSES.values():
        return None
    described, usual = describe(part), _NAMED.get(name_of(part))
    if type(usual) is not type(part):  # a search under a name of the user's
        return dict(described)
    changed = (name for name in constants_of(part) if getattr(part, name) != getattr(usual, name))
    return f"{name_of(part)}:{','.join(f'{n}={described[n]}' for n in changed)}".rstrip(":")
