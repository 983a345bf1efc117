"""Argument checks that name the argument at fault."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def check_count(name: str, value: _Value, least: int) -> _Value:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return value


def check_range(name: str, value: _Value, low: float, high: float = math.inf) -> _Value:
    if not (isinstance(value, Real) and low <= float(value) <= high and math.isfinite(value)):
        span = f" between {low:g} and {high:g}" if high < math.inf else f" of at least {low:g}"
        raise ValueError(f"{name} must be a finite number{span * (low > -math.inf)}, not {value!r}")
    return value


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_names(kind: str, given: Iterable[str], valid: Collection[str]) -> None:
    """Refuse the first name that is not valid, and give the nearest that is."""
    for name in given:
        if name in valid:
            continue
        if not valid:
            raise ValueError(f"unknown {kind} {name!r}; there are none")
        nearest = difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0)[0]
        raise ValueError(
            f"unknown {kind} {name!r}; the nearest is {nearest!r} (of {', '.join(valid)})"
        )


def check_version(source: object, version: Any, newest: int) -> None:
    check_count(f"{source}: the version", version, 1)
    if version > newest:
        raise ValueError(
            f"{source}: format version {version} needs a newer bdoa; this one reads {newest}"
        )
