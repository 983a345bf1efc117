"""Named sets with costs, as JSON: `{"sets": {NAME: {"cost": 3, "elements": [...]}}}`.

`sets` may also be a list of objects with a `name`, or hold bare lists of elements, with `costs`
beside it as an object or a list. Also beside it, `elements` may list what must be covered or
`num_elements` count it, `required` and `forbidden` may name sets, and `version` is 1. The sets may
also stand alone, without the key `sets`.
"""

import json
import math
import re
from collections import Counter
from typing import Any

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import check_size
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    build,
    checked_cost,
    flag,
    refuse_foreign_cost,
    role_of,
)
from bdoa.problem.labels import Label, find_columns

VERSION = 1
_SAME_ROLE = {Role.SET: Role.NAME, Role.ELEMENT: Role.ELEMENTS}
_OTHER_KEYS = dict.fromkeys(("universe", "num_elements", "n_elements"), Role.ELEMENTS)
_OTHER_KEYS["title"] = Role.NOTE
_FORM = 'write {"sets": {NAME: {"cost": 3, "elements": [...]}}}'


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


def read_json(text: bytes) -> Draft:
    unknown: list[str] = []
    top = _document_fields(parse_json(text), unknown)
    sets = top.get(Role.SET)
    if not sets or not isinstance(sets, dict | list):
        raise InstanceError(f"expected at least one set: {_FORM}")
    records: dict[Label, dict[Role, Any]] = {}
    by_text: dict[str, object] = {}  # 7 and "7" are one name
    for key, entry in sets.items() if isinstance(sets, dict) else enumerate(sets):
        fields = _set_fields(key, entry, unknown)
        name = key if isinstance(sets, dict) else _label(fields.get(Role.NAME, key), "a set")
        if by_text.setdefault(str(name), fields) is not fields:
            raise InstanceError(f"the name {quoted(name)} is used twice")
        records[name] = fields
    members = [_labels(own.get(Role.ELEMENTS), f"set {quoted(n)}") for n, own in records.items()]
    declared = _declared(top.get(Role.ELEMENTS), members)
    known = {str(element): element for element in declared or ()}  # 7 and "7" are one element
    for name, covered in zip(records, members, strict=True):
        if declared is not None and (extra := [e for e in covered if str(e) not in known]):
            raise InstanceError(f'set {quoted(name)}: {extra[0]!r} is not among "elements"')
        covered[:] = [known.setdefault(str(element), element) for element in covered]
    for label in (*records, *known):  # JSON can spell half a character, which cannot be printed
        if isinstance(label, str) and not label.isascii() and re.search("[\ud800-\udfff]", label):
            raise InstanceError(f"the name {quoted(label)} is not valid Unicode")
    costs = _costs(records, top.get(Role.COST))
    for key in unknown if costs is None else ():
        refuse_foreign_cost(key)
    draft = build([*records], members, costs, None if declared is None else [*known.values()])
    draft.wording = "element", "covered by no set"
    for role in FLAGS:
        _flag(draft, role, top.get(role), records)
    if unknown:
        draft.doubts.append(f"unknown keys are not read: {listed([*dict.fromkeys(unknown)], 20)}")
    return draft


def _document_fields(document: Any, unknown: list[str]) -> dict[Role, Any]:
    """Return the values by what they mean, and add the other keys to `unknown`."""
    if not isinstance(document, dict):
        return {Role.SET: document}
    if isinstance(version := document.pop("version", 1), int) and version > VERSION:
        raise InstanceError(f"format version {version} is newer than this bdoa reads ({VERSION})")
    roles = {key: role_of(key) or _OTHER_KEYS.get(key.lower()) for key in document}
    if Role.SET not in roles.values():  # the sets stand at the top
        for key, value in [*document.items()]:
            if isinstance(value, list) and len(value) == len(roles) - 1 and _are_numbers(value):
                refuse_foreign_cost(key)
        sets = {key: document.pop(key) for key, role in roles.items() if role is None}
        if holders := [key for key, value in sets.items() if _holds_sets(value)]:
            raise InstanceError(f"the key {quoted(holders[0])} is unknown: {_FORM}")
        document, roles = document | {"sets": sets}, roles | {"sets": Role.SET}
    fields: dict[Role, Any] = {}
    for key, value in document.items():
        role = roles[key]
        if role is None and _are_numbers(value):
            raise InstanceError(f'what {quoted(key)} holds is unclear; costs go in "costs"')
        if role is None or (role in (Role.NAME, Role.NOTE) and not isinstance(value, str)):
            unknown.append(key)
        elif role not in (Role.NAME, Role.NOTE):
            role = Role.ELEMENTS if role is Role.ELEMENT else role
            if type(fields.get(role, 0)) is int:  # a list of the elements replaces their count
                fields[role] = value
            elif type(value) is not int:
                raise InstanceError(f"{quoted(key)} repeats another key")
    return fields


def _holds_sets(value: Any) -> bool:
    """Tell a collection of sets from one set, which has names or a known key."""
    if isinstance(value, dict) and any(map(role_of, value)):
        return False
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return bool(parts) and all(isinstance(part, dict | list) for part in parts)


def _set_fields(key: Label, entry: Any, unknown: list[str]) -> dict[Role, Any]:
    if not isinstance(entry, dict):
        return {Role.ELEMENTS: entry}
    fields: dict[Role, Any] = {}
    for field in sorted(entry, key=lambda field: field.lower() != "name"):
        if (role := role_of(field)) is None:
            unknown.append(field)
        elif (role := _SAME_ROLE.get(role, role)) not in fields:
            fields[role] = entry[field]
        elif role not in (Role.NAME, Role.NOTE):
            name = quoted(fields.get(Role.NAME, key))
            raise InstanceError(f"set {name}: {quoted(field)} repeats another field")
    numbers = [field for field, value in entry.items() if _is_number(value) and not role_of(field)]
    if numbers and Role.COST not in fields:
        name = quoted(fields.get(Role.NAME, key))
        raise InstanceError(f'set {name} has {quoted(numbers[0])} but no "cost": {_FORM}')
    return fields


def _declared(given: Any, members: list[list[Label]]) -> list[Label] | None:
    """Return the elements that the file lists, or that it counts and the sets number."""
    if type(given) is not int:
        return None if given is None else _labels(given, '"elements"')
    if given == len(used := {str(element) for covered in members for element in covered}):
        return None
    if not all(map(str.isdecimal, used)):
        raise InstanceError(f"{given} elements are stated, but {len(used)} are named")
    check_size(rows=given)
    first = 0 if "0" in used else 1
    return list(range(first, first + given))


def _flag(draft: Draft, role: Role, names: Any, records: dict[Label, dict[Role, Any]]) -> None:
    """Apply a list of names such as `"required"`, and the sets' own fields of that name."""
    word = f'"{role.name.lower()}"'
    if names is not None:
        columns = sorted(find_columns(draft.sets, names, word))
        flag(draft, role, [draft.sets[column] for column in columns])
    if any(role in fields for fields in records.values()):
        said = {name: records[name].get(role, role is Role.ALLOWED) for name in draft.sets}
        if odd := [value for value in said.values() if value not in (True, False)]:
            raise InstanceError(f"{word} is {quoted(odd[0])}, not true or false")
        flag(draft, role, [name for name, value in said.items() if value])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _are_numbers(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value
    return isinstance(value, list | dict) and bool(value) and all(map(_is_number, inner))


def _label(value: Any, where: str) -> str | int:
    if type(value) is float and value.is_integer():
        return int(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        shown = quoted(json.dumps(value))
        raise InstanceError(f"{where}: {shown} is not a name or a whole number: {_FORM}")
    return value


def _labels(values: Any, where: str) -> list[Label]:
    if not isinstance(values, list):
        raise InstanceError(f"{where} has no list of elements: {_FORM}")
    return [_label(value, where) for value in values]


def _costs(records: dict[Label, dict[Role, Any]], apart: Any) -> list[float] | None:
    has_own = any(Role.COST in fields for fields in records.values())
    if apart is not None and has_own:
        raise InstanceError('costs stand both in the sets and in "costs"')
    if apart is None and not has_own:
        return None
    if isinstance(apart, dict):
        if extra := sorted(apart.keys() - set(map(str, records))):
            names = listed([*records])
            raise InstanceError(f'"costs" names {quoted(extra[0])}, but the sets are {names}')
        apart = [apart.get(str(name)) for name in records]
    values = [fields.get(Role.COST) for fields in records.values()] if has_own else apart
    if not isinstance(values, list) or len(values) != len(records):
        raise InstanceError(f'"costs" must give one cost for each of the {len(records)} sets')
    return [json_cost(name, value) for name, value in zip(records, values, strict=True)]


def json_cost(name: Label, value: Any) -> float:
    try:
        cost = float(value) if _is_number(value) or isinstance(value, str) else math.nan
    except (ValueError, OverflowError):
        cost = math.nan
    return checked_cost(cost, name, value)
