"""What an agent may know of an env's settings, as plain data that can leave a worker's process."""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from bdoa.search.loops.base import Settings
from bdoa.search.repairs.protocol import name_of
from bdoa.search.repairs.repairer import fixed_rule_of, rule_of
from bdoa.search.repairs.weights import GuidedRule

_DEPTH = 5  # of objects within objects
_LONGEST = 120  # a longer text gives way to its digest


class Profile(NamedTuple):
    """`compiled` and `guided` tell whether a kernel runs each repair, and with the relaxation."""

    repairs: tuple[str, ...]
    compiled: tuple[bool, ...]
    guided: tuple[bool, ...]
    population: int
    has_time_limit: bool

    @classmethod
    def of(cls, settings: Settings) -> "Profile":
        operators: tuple[Any, ...] = settings.operators
        rules = [*map(rule_of, operators)]
        return cls(
            tuple(map(describe, operators)),
            tuple(rule is not None for rule in rules),
            tuple(isinstance(rule, GuidedRule) for rule in rules),
            settings.population,
            settings.time_limit is not None,
        )


def describe(value: Any, depth: int = _DEPTH) -> str:
    """Return a repair of ours as its spec, and a user's as its class with its public constants."""
    if fixed_rule_of(value):
        constants = (f"{each.name}={float(getattr(value, each.name))}" for each in fields(value))
        return f"{name_of(value)}:{','.join(constants)}".rstrip(":")
    if value is None or isinstance(value, str | bytes | Real):
        return repr(float(value) if isinstance(value, Real) else value)
    if isinstance(value, type | ModuleType) or inspect.isroutine(value):
        return str(getattr(value, "__name__", ""))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array({_digest(value.tobytes())})"
    inside = ", ".join(_parts(value, depth - 1)) if depth else "..."
    short = inside if len(inside) <= _LONGEST else _digest(inside.encode(errors="replace"))
    return f"{type(value).__name__}({short})"


def _parts(value: Any, depth: int) -> list[str]:
    if isinstance(value, list | tuple):
        return [describe(each, depth) for each in value]
    if isinstance(value, set | frozenset | Mapping):
        items = value.items() if isinstance(value, Mapping) else value
        return sorted(describe(each, depth) for each in items)
    slots = (name for name, _ in inspect.getmembers(type(value), inspect.ismemberdescriptor))
    names = sorted(name for name in {*getattr(value, "__dict__", ()), *slots} if name[0] != "_")
    return [f"{name}={describe(getattr(value, name, None), depth)}" for name in names]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
