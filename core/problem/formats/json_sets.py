"""Named sets with costs, as JSON."""

import json
import math
import re
from collections import Counter
from typing import Any

from bdoa.problem.formats.faults import quoted
from bdoa.problem.formats.named import Role, build, role_of
from bdoa.problem.instance import Instance, InstanceError, Label

VERSION = 1


def parse_json(text: bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InstanceError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InstanceError(f"not usable JSON: {cause}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {quoted(key)} is used twice")
    return mapping


def read_json(text: bytes, name: str) -> Instance:
    """Read `{"sets": ...}`, or the sets alone: an object by name, or a list."""
    document = parse_json(text)
    top = _document_fields(document)
    sets = top.get("sets", document)
    if not sets or not isinstance(sets, dict | list):
        raise InstanceError('expected "sets": an object or a list with at least one set')
    names, members, own_costs = [], [], []
    for key, entry in sets.items() if isinstance(sets, dict) else enumerate(sets):
        fields = _set_fields(key, entry)
        names.append(key if isinstance(sets, dict) else _label(fields.get(Role.NAME, key), "a set"))
        members.append(_labels(fields.get(Role.ELEMENTS), f"set {quoted(names[-1])}"))
        own_costs.append(fields.get(Role.COST))
    ((commonest, count),) = Counter(map(str, names)).most_common(1)
    if count > 1:
        raise InstanceError(f"the name {quoted(commonest)} is used twice")
    listed = _labels(top["elements"], '"elements"') if "elements" in top else None
    known = {str(element): element for element in listed or ()}  # 7 and "7" are one element
    for set_name, covered in zip(names, members, strict=True):
        if listed is not None and (extra := [e for e in covered if str(e) not in known]):
            raise InstanceError(f'set {quoted(set_name)}: {extra[0]!r} is not among "elements"')
        covered[:] = [known.setdefault(str(element), element) for element in covered]
    for label in (*names, *known):  # JSON can spell half a character, which cannot be printed
        if isinstance(label, str) and not label.isascii() and re.search("[\ud800-\udfff]", label):
            raise InstanceError(f"the name {quoted(label)} is not valid Unicode")
    costs = _costs(names, own_costs, top.get("costs"))
    return build(name, names, members, costs, None if listed is None else list(known.values()))


def _document_fields(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or not {"sets", "subsets"} & {*map(str.lower, document)}:
        return {}
    fields: dict[str, Any] = {}
    kinds = {Role.SET: "sets", Role.COST: "costs", Role.ELEMENTS: "elements"}
    for key, value in document.items():
        role = Role.ELEMENTS if key.lower() == "universe" else role_of(key)
        if role in kinds and role and fields.setdefault(kinds[role], value) is not value:
            raise InstanceError(f"{quoted(key)} gives the {kinds[role]} a second time")
        if key.lower() == "version" and isinstance(value, int) and value > VERSION:
            raise InstanceError(f"format version {value} is newer than this bdoa reads ({VERSION})")
        if role is None and isinstance(value, list | dict) and value:
            inner = value.values() if isinstance(value, dict) else value
            if all(map(_is_number, inner)):
                raise InstanceError(f'what {quoted(key)} holds is unclear; costs go in "costs"')
    return fields


def _set_fields(key: Label, entry: Any) -> dict[Role, Any]:
    if not isinstance(entry, dict):
        return {Role.ELEMENTS: entry}
    fields: dict[Role, Any] = {}
    same = {Role.SET: Role.NAME, Role.ELEMENT: Role.ELEMENTS}
    for field, value in entry.items():
        if role := role_of(field):
            role = same.get(role, role)
            repeats = role in (Role.COST, Role.ELEMENTS) and role in fields
            if repeats:
                raise InstanceError(f"set {quoted(key)}: {quoted(field)} repeats another field")
            if role not in fields or field.lower() == "name":
                fields[role] = value
    unknown = [field for field, value in entry.items() if _is_number(value) and not role_of(field)]
    if unknown and Role.COST not in fields:
        raise InstanceError(f'set {quoted(key)} has {quoted(unknown[0])} but no "cost"')
    if Role.COST in fields and fields[Role.COST] is None:
        raise InstanceError(f"set {quoted(key)} has no cost")
    return fields


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _label(value: Any, where: str) -> Label:
    if type(value) is float and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InstanceError(f"{where}: {quoted(json.dumps(value))} is not a name or a whole number")
    return value


def _labels(values: Any, where: str) -> list[Label]:
    if not isinstance(values, list):
        raise InstanceError(f"{where}: expected a list of elements")
    return [_label(value, where) for value in values]


def _costs(names: list[Label], own: list[Any], apart: Any) -> list[float] | None:
    has_own = any(cost is not None for cost in own)
    if apart is None and not has_own:
        return None
    if apart is not None and has_own:
        raise InstanceError('costs stand both in the sets and in "costs"')
    if isinstance(apart, dict):
        if extra := sorted(apart.keys() - set(map(str, names))):
            raise InstanceError(f'"costs" names {quoted(extra[0])}, which is not a set')
        own = [apart.get(str(name)) for name in names]
    elif apart is not None:
        if not isinstance(apart, list) or len(apart) != len(names):
            raise InstanceError(f'"costs" must give one cost for each of the {len(names)} sets')
        own = apart
    return [_cost(name, value) for name, value in zip(names, own, strict=True)]


def _cost(name: Label, value: Any) -> float:
    try:
        cost = float(value) if _is_number(value) or isinstance(value, str) else math.nan
    except (ValueError, OverflowError):
        cost = math.nan
    if not 0 <= cost < math.inf:
        cause = "has no cost" if value is None else f"costs {quoted(value)}"
        raise InstanceError(
            f"set {quoted(name)} {cause}: a cost must be a finite number, not negative"
        )
    return cost
