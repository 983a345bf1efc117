"""Objects for one run, which share nothing that changes with those of other runs."""

import copy
import io
import random
import threading
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from bdoa.user.classes import is_ours

_Value = TypeVar("_Value")
_STREAMS = (random.Random, np.random.Generator, np.random.RandomState)
_CHANGEABLE = (list, dict, set, deque, np.ndarray, *_STREAMS)
_HARMLESS = (io.IOBase, type(threading.Lock()), type(threading.RLock()))


def fresh_copy(value: _Value) -> _Value:
    """Return a deep copy. Parts that cannot be copied, such as an open file, are shared."""
    try:
        return copy.deepcopy(value)
    except Exception:  # each kind of object refuses in its own way
        shared: dict[int, Any] = {}
        _find_uncopyable(value, shared, set())
    if kinds := {
        type(each).__name__ for each in shared.values() if not isinstance(each, _HARMLESS)
    }:
        warnings.warn(
            f"all runs share a {' and a '.join(sorted(kinds))} that cannot be copied, so results "
            "may depend on earlier runs: make it in `forget`, or name the class as module.Class",
            stacklevel=2,
        )
    return copy.deepcopy(value, shared)


def detach(value: object) -> None:
    """Give an object its own copy of the tables that it would reach through its class."""
    if not hasattr(value, "__dict__"):
        return
    for kind in type(value).__mro__:
        for name, held in vars(kind).items() if not is_ours(kind) else ():
            changeable = isinstance(held, _CHANGEABLE) and not name.startswith("__")
            if changeable and getattr(value, name) is held:
                vars(value)[name] = fresh_copy(held)


def seed_loose_streams(value: object, twin: object, seed: int) -> None:
    """Seed the generators that a new object did not seed, as a twin of it shows."""
    for number, (name, held) in enumerate(getattr(value, "__dict__", {}).items()):
        if isinstance(held, _STREAMS) and _state(held) != _state(vars(twin).get(name, held)):
            own_seed = int(np.random.SeedSequence([seed, number + 1]).generate_state(1)[0])
            if isinstance(held, np.random.Generator):
                held.bit_generator.state = type(held.bit_generator)(own_seed).state
            else:
                held.seed(own_seed)


def _state(stream: Any) -> str:
    if isinstance(stream, np.random.Generator):
        return str(stream.bit_generator.state)
    return str(stream.getstate() if isinstance(stream, random.Random) else stream.get_state())


def _find_uncopyable(value: Any, shared: dict[int, Any], seen: set[int]) -> None:
    """Enter the innermost parts that cannot be copied, as `deepcopy`'s memo takes them."""
    if id(value) in seen or _can_copy(value, shared):
        return
    seen.add(id(value))
    held = value if isinstance(value, list | tuple | Mapping) else getattr(value, "__dict__", ())
    for part in held.values() if isinstance(held, Mapping) else held:
        _find_uncopyable(part, shared, seen)
    if not _can_copy(value, shared):
        shared[id(value)] = value


def _can_copy(value: object, shared: dict[int, Any]) -> bool:
    try:
        copy.deepcopy(value, dict(shared))
    except Exception:
        return False
    return True
