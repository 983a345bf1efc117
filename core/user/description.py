"""The one description of an operator, a metaheuristic or an agent, with all its constants.

It is JSON data, from which nothing is run. It identifies stored runs, a training that resumes, and
the operators that a policy or a forecast was trained with. Beside numbers, texts and lists it has:

- `{"class": "DOA", "alpha": 0.9, "u": 0.9}` for an object of ours, with its constructor's options.
  A class that needs others lists them in `__described__`;
- `{"class": "Mine", "constants": {...}, "state": {...}}` for any other object. Its state is what is
  None, 0 or empty and is no option, such as a counter or a cache;
- `{"class": "dict", "items": [...]}` for a collection;
- `{"label": "min", "holds": [...]}` for a function, and for what only a name or digest stands for.
"""

import hashlib
import inspect
import logging
import math
import os
import re
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from bdoa.files import digest_of
from bdoa.problem.instance import Instance
from bdoa.user.classes import code_digest, is_ours

Description = Any

_COLLECTIONS = (list, tuple, set, frozenset, deque, Mapping)
_METHODS = ("repair", "improve", "move", "predict")
_PER_EPISODE = ("seed", "n_actions")
_DEEPEST = 12  # of objects within objects
_BRIEF_DEEPEST, _BRIEF_LONGEST = 5, 120


def describe(
    value: Any,
    with_code: bool = False,
    within: tuple[int, ...] = (),
    seen: dict[int, object] | None = None,
) -> Description:
    """Return a description. `with_code` adds the digest of the code of each class of a user's.

    With a dict for `seen`, each object is described only once, as a graph of objects needs.
    """

    def inner(part: Any) -> Description:
        return describe(part, with_code, (*within, id(value)), seen)

    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Real) and math.isfinite(number := float(value)):
        return int(number) if number.is_integer() else number
    if isinstance(value, Real | bytes):
        return {"label": repr(value)}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return {"label": f"array({_short_digest(value.tobytes())})"}
    if id(value) in (within if seen is None else seen) or len(within) > _DEEPEST:
        return {"label": "..."}
    if seen is not None and not isinstance(value, tuple):  # Python may share equal tuples, or not
        seen[id(value)] = value
    if isinstance(value, type | ModuleType) or inspect.isroutine(value):
        return {"label": str(getattr(value, "__name__", "")), "holds": inner(_bound_to(value))}
    kind: Any = type(value)
    if isinstance(value, _COLLECTIONS):
        held = map(list, value.items()) if isinstance(value, Mapping) else value
        items = [*map(inner, held)]
        items = sorted(items, key=repr) if isinstance(value, set | frozenset) else items
        return items if kind is list else {"class": kind.__name__, "items": items}
    if is_ours(kind) and kind is not Instance:
        names = getattr(kind, "__described__", None) or _options(kind)
        own = {name: inner(getattr(value, name)) for name in names if hasattr(value, name)}
        return {"class": kind.__name__, **own}

    described: dict[str, Any] = {"class": kind.__name__, "constants": {}, "state": {}}
    for name, attribute in sorted(_attributes(value).items()):
        is_state = _is_blank(attribute) and name.lstrip("_") not in _options(kind)
        # A private text or table may be a secret or a large cache, and policies get passed on.
        is_hidden = name[0] == "_" and isinstance(attribute, (str, bytes, *_COLLECTIONS))
        part = {"label": digest_of(inner(attribute))} if is_hidden else inner(attribute)
        described["state" if is_state else "constants"][name] = part
    if with_code and any(hasattr(kind, method) for method in _METHODS):
        described["code"] = code_digest(kind)
    return described


def agree(first: Description, second: Description) -> bool:
    """Tell whether two descriptions are of one object, which may have gathered state since.

    Its code counts where both have a digest of it.
    """
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(agree, first, second))
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return bool(first == second)
    if "constants" not in first or "constants" not in second:
        return first.keys() == second.keys() and all(agree(first[k], second[k]) for k in first)
    if first.get("code") and second.get("code") and first["code"] != second["code"]:
        return False
    own, other = first["constants"], second["constants"]
    shared = own.keys() & other.keys()
    return first["class"] == second["class"] and all(agree(own[n], other[n]) for n in shared)


def holds_users_code(described: Description) -> bool:
    """Tell whether an operator is a user's, or is an action with their repair or function."""
    if not isinstance(described, dict):
        return False
    return bool({"constants", "label"} & set(described)) or any(
        map(holds_users_code, described.values())
    )


def as_text(described: Description, brief: bool = False, depth: int = 0) -> str:
    """Write a repair of ours as its spec, and any other object as its class with its attributes.

    The `brief` form leaves out private attributes, and cuts short what is deep or long. Version 1
    of `forecast.json` names repairs in that form, so it cannot change.
    """

    def inner(part: Description) -> str:
        return as_text(part, brief, depth + 1)

    if not isinstance(described, list | dict):
        return repr(float(described) if isinstance(described, Real) else described)
    node: dict[str, Any] = {"class": "list", "items": described}
    node = node if isinstance(described, list) else dict(described)
    if "label" in node:
        return str(node["label"])
    kind = node.pop("class")
    if "items" in node:
        is_mapping = kind.lower().endswith(("dict", "counter"))
        items = [{"class": "tuple", "items": i} if is_mapping else i for i in node["items"]]
        parts = [*map(inner, items)]
        parts = sorted(parts) if is_mapping or kind.endswith("set") else parts
    elif kind == "Action" and "constants" not in node:
        repair, given = node.pop("repair"), {n: v for n, v in node.items() if v is not None}
        name = inner(repair) if isinstance(repair, dict) else repair or "none"
        options = (f"{n}={v if isinstance(v, str) else inner(v)}" for n, v in given.items())
        return f"{name}{',' if ':' in name else ':'}{','.join(options)}".rstrip(":,")
    elif "constants" in node or "name" in node or kind.isupper():
        held = node["constants"] | node["state"] if "constants" in node else node
        parts = [f"{n}={inner(held[n])}" for n in sorted(held) if not (brief and n[0] == "_")]
    else:
        constants = ",".join(f"{name}={inner(value)}" for name, value in node.items())
        return f"{re.sub('(?<=[a-z])(?=[A-Z])', '-', kind).lower()}:{constants}".rstrip(":")
    inside = "..." if brief and depth >= _BRIEF_DEEPEST else ", ".join(parts)
    is_long = brief and len(inside) > _BRIEF_LONGEST
    return f"{kind}({_short_digest(inside.encode(errors='replace')) if is_long else inside})"


@cache
def _options(kind: type) -> list[str]:
    """Return the parameters of a constructor, without those that each episode sets anew."""
    with suppress(ValueError, TypeError):  # a compiled class may have no signature
        return [name for name in inspect.signature(kind).parameters if name not in _PER_EPISODE]
    return []


def _attributes(value: Any) -> dict[str, Any]:
    if isinstance(value, logging.Logger):  # it leads to every other logger of the process
        return {}
    if isinstance(value, os.PathLike):
        return {"_path": os.fspath(value)}
    if hasattr(type(value), "tolist"):  # a tensor or a series
        return {"_values": value.tolist()}
    if hasattr(type(value), "to_numpy"):  # a frame, whose data no attribute shows
        return {"_values": value.to_numpy(), "_labels": list(getattr(value, "columns", ()))}
    slots = (name for name, _ in inspect.getmembers(type(value), inspect.ismemberdescriptor))
    names = {*getattr(value, "__dict__", ()), *slots}
    return {name: getattr(value, name, None) for name in names if not name.startswith("__")}


def _bound_to(function: Any) -> list[Any]:
    """Return a method's object, or the values that a function has closed over."""
    if inspect.ismethod(function):
        return [function.__self__]
    cells = function.__closure__ if inspect.isfunction(function) else None
    with suppress(ValueError):  # a variable that is not assigned yet
        return [cell.cell_contents for cell in cells or ()]
    return []


def _is_blank(value: Any) -> bool:
    can_be_empty = type(value) in (int, float) or isinstance(value, _COLLECTIONS)
    return value is None or (can_be_empty and not value)


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
