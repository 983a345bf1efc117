"""Named sets with costs, as JSON: `{"sets": {NAME: {"cost": 3, "elements": [...]}}}`.

`sets` may also be a list of objects with a `name`, or hold bare lists of elements, with `costs`
beside it as an object or a list. Also beside it, `elements` may list what must be covered or
`num_elements` count it, `required` and `forbidden` may name sets, and `version` is 1.
"""

import json
import math
import re
from collections import Counter
from typing import Any

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import check_size
from bdoa.problem.formats.matrix import mark
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    are_set_vectors,
    build,
    flag,
    refuse_foreign_cost,
    role_of,
)
from bdoa.problem.incidence import are_vectors
from bdoa.problem.labels import Label, find_columns

VERSION = 1
_COUNT = r"(?:n|num|no|nb|number(?: of)?) ?{0}|{1} ?(?:count|size)"
_KEYS = {  # beside those that a table's headings have too
    "elements": "universe",
    "n_elements": _COUNT.format("(?:elements|items|rows)", "(?:element|item|row|universe)s?"),
    "n_sets": _COUNT.format("(?:(?:sub)?sets|col(?:umn)?s)", "(?:(?:sub)?set|column)s?"),
    "sense": "(?:objective ?)?(?:sense|direction)|objective|goal",
    "version": "version",
    "remark": r"title|author|date|source|licen[cs]e|\$schema",
}
_KEY_OF_ROLE = {Role.SET: "sets", Role.COST: "costs", Role.ELEMENTS: "elements"}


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
    """Read `{"sets": ...}`, or the sets alone: an object by name, or a list."""
    document = parse_json(text)
    top, unknown, remarks = _document_fields(document)
    sets = top.get("sets")
    if not sets or not isinstance(sets, dict | list):
        raise InstanceError('expected "sets": an object or a list with at least one set')
    names, records = [], []
    members: list[Any] = []
    for key, entry in sets.items() if isinstance(sets, dict) else enumerate(sets):
        fields = _set_fields(key, entry)
        names.append(key if isinstance(sets, dict) else _label(fields.get(Role.NAME, key), "a set"))
        members.append(fields.get(Role.ELEMENTS))
        records.append(fields)
        unknown += (
            [field for field in entry if not role_of(field)] if isinstance(entry, dict) else []
        )
    for name, held in zip(names, members, strict=True) if isinstance(document, dict) else ():
        is_one_each = name in document and isinstance(held, list) and len(held) == len(names) - 1
        if is_one_each and all(map(_is_number, held)):
            refuse_foreign_cost(str(name))
    if all(isinstance(covered, list) for covered in members) and are_vectors(members):
        if sets is document and not isinstance(sets[0], dict):
            raise InstanceError('is each 0/1 list a set or an element? Put the sets in {"sets": …}')
        members = [list(map(int, covered)) for covered in members]
    members = [_labels(m, f"set {quoted(name)}") for name, m in zip(names, members, strict=True)]
    ((commonest, count),) = Counter(map(str, names)).most_common(1)
    if count > 1:
        raise InstanceError(f"the name {quoted(commonest)} is used twice")
    if top.get("n_sets", len(names)) != len(names):
        raise InstanceError(f"{quoted(top['n_sets'])} sets are stated, but {len(names)} follow")
    declared = _declared(top, members)
    known = {str(element): element for element in declared or ()}  # 7 and "7" are one element
    is_listed = declared is not None and not are_set_vectors(members, declared)
    for set_name, covered in zip(names, members, strict=True) if is_listed or not declared else ():
        if is_listed and (extra := [e for e in covered if str(e) not in known]):
            raise InstanceError(f'set {quoted(set_name)}: {extra[0]!r} is not among "elements"')
        covered[:] = [known.setdefault(str(element), element) for element in covered]
    for label in (*names, *known):  # JSON can spell half a character, which cannot be printed
        if isinstance(label, str) and not label.isascii() and re.search("[\ud800-\udfff]", label):
            raise InstanceError(f"the name {quoted(label)} is not valid Unicode")
    costs = _costs(names, [fields.get(Role.COST) for fields in records], top.get("costs"))
    for key in unknown if costs is None else ():
        refuse_foreign_cost(key)
    draft = build(names, members, costs, None if declared is None else list(known.values()))
    if top.get("n_elements", len(draft.elements)) != len(draft.elements):
        stated = top["n_elements"]
        raise InstanceError(f"{stated} elements are stated, but {len(draft.elements)} are named")
    draft.wording = "element", "covered by no set"
    _flags(draft, top, dict(zip(names, records, strict=True)))
    if remarks:
        draft.notes.append(f"passed over: {listed(remarks)}")
    if unknown := list(dict.fromkeys(unknown)):
        draft.doubts.append(f"unknown keys are not read: {listed(unknown, 20)}")
    return draft


def _kind_of(key: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower().replace("_", " ").replace("-", " ")
    if role := role_of(key) or role_of(words):
        is_remark = role in (Role.NAME, Role.NOTE)
        return "remark" if is_remark else role.name if role in FLAGS else _KEY_OF_ROLE.get(role, "")
    return next((kind for kind, pattern in _KEYS.items() if re.fullmatch(pattern, words)), "")


def _document_fields(document: Any) -> tuple[dict[str, Any], list[str], list[str]]:
    """Return the values by what they mean, the unknown keys, and the keys of mere remarks."""
    if not isinstance(document, dict):
        return {"sets": document}, [], []
    if not {"sets", "subsets"} & {*map(str.lower, document)}:  # the sets stand at the top
        beside = {key: value for key, value in document.items() if _is_no_set(key, document)}
        document = {"sets": {k: v for k, v in document.items() if k not in beside}} | beside
    fields: dict[str, Any] = {}
    unknown, remarks = [], []
    for key, value in document.items():
        kind = _kind_of(key)
        if kind in ("elements", "sets") and type(value) is int:
            kind = f"n_{kind}"
        if kind == "remark":
            remarks.append(key)
        elif kind == "sense" and str(value).lower().startswith("max"):
            raise InstanceError(
                f"{quoted(key)} is {quoted(value)}, but a cover's cost is minimised"
            )
        elif kind == "version" and isinstance(value, int) and value > VERSION:
            raise InstanceError(f"format version {value} is newer than this bdoa reads ({VERSION})")
        elif kind.startswith("n_") and type(value) is not int:
            raise InstanceError(f"{quoted(key)} is {quoted(value)}, not a whole number")
        elif kind and (kind != "sense" or str(value).lower().startswith("min")):
            if fields.setdefault(kind, value) != value:
                raise InstanceError(f"{quoted(key)} gives the {kind} a second time")
        else:
            inner = value.values() if isinstance(value, dict) else value
            if isinstance(value, list | dict) and value and all(map(_is_number, inner)):
                raise InstanceError(f'what {quoted(key)} holds is unclear; costs go in "costs"')
            unknown.append(key)
    return fields, unknown, remarks


def _is_no_set(key: str, document: dict[str, Any]) -> bool:
    kind, value = _kind_of(key), document[key]
    if isinstance(value, dict) and any(role_of(field) is Role.ELEMENTS for field in value):
        return False
    if kind == "costs" and isinstance(value, list):
        return all(map(_is_number, value))
    if kind in ("REQUIRED", "FORBIDDEN", "ALLOWED", "elements", "costs"):
        return True
    return bool(kind) and not isinstance(value, list | dict)


def _declared(top: dict[str, Any], members: list[list[Label]]) -> list[Label] | None:
    """Return the elements that the file lists, or that it counts and the sets number."""
    if "elements" in top:
        return _labels(top["elements"], '"elements"')
    used = {str(element) for covered in members for element in covered}
    if (count := top.get("n_elements")) in (None, len(used)) or not all(map(str.isdecimal, used)):
        return None
    check_size(rows=count)
    first = 0 if "0" in used else 1
    return list(range(first, first + count))


def _flags(draft: Draft, top: dict[str, Any], records: dict[Label, dict[Role, Any]]) -> None:
    for role in FLAGS:
        word = f'"{role.name.lower()}"'
        if (given := top.get(role.name)) is not None:
            if (
                isinstance(given, list)
                and len(given) == len(records)
                and (are_vectors([given]) or any(type(value) is bool for value in given))
            ):
                given = dict(zip(records, given, strict=True))
            if isinstance(given, dict):
                given = [name for name, value in given.items() if _says_yes(value, word)]
            columns = sorted(find_columns(draft.sets, given, word))
            flag(draft, role, [draft.sets[column] for column in columns])
        if any(role in fields for fields in records.values()):
            default = role is Role.ALLOWED
            said = {name: fields.get(role, default) for name, fields in records.items()}
            flag(draft, role, [name for name in draft.sets if _says_yes(said[name], word)])


def _says_yes(value: Any, word: str) -> bool:
    if (said := mark(str(value))) is None:
        raise InstanceError(f"{word} is {quoted(value)}, not true or false")
    return said


def _set_fields(key: Label, entry: Any) -> dict[Role, Any]:
    if not isinstance(entry, dict):
        return {Role.ELEMENTS: entry}
    fields: dict[Role, Any] = {}
    same = {Role.SET: Role.NAME, Role.ELEMENT: Role.ELEMENTS}
    for field, value in entry.items():
        if role := role_of(field):
            role = same.get(role, role)
            repeats = role in (Role.COST, Role.ELEMENTS, *FLAGS) and role in fields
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


def _label(value: Any, where: str) -> str | int:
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
            raise InstanceError(
                f'"costs" names {quoted(extra[0])}, but the sets are {listed(names)}'
            )
        own = [apart.get(str(name)) for name in names]
    elif apart is not None:
        if not isinstance(apart, list) or len(apart) != len(names):
            raise InstanceError(f'"costs" must give one cost for each of the {len(names)} sets')
        own = apart
    return [json_cost(name, value) for name, value in zip(names, own, strict=True)]


def json_cost(name: Label, value: Any) -> float:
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
