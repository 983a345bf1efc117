"""Digests of what a class or an object is right now, and of what the files that it names hold."""

import dis
import hashlib
import inspect
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from bdoa.user.modules import is_users

# What Python keeps in a class, some of it only from when it is first asked for.
_BOOKKEEPING = (
    *("__dict__", "__weakref__", "__annotations__", "_abc_impl"),
    *("__slotnames__", "__firstlineno__", "__dataclass_fields__"),
)
# What a method, a property or a partial function holds.
_HELD = ("__func__", "__self__", "fget", "fset", "func", "args", "keywords")


def live_digest(value: object) -> str:
    """Hash a value with the user's code behind it, and the globals and closures that this reads."""
    try:
        return hashlib.sha256(repr(_describe(value, {})).encode()).hexdigest()
    except RecursionError:  # a new digest each time, so that no earlier run is taken for its own
        return secrets.token_hex()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def named_files(values: Iterable[object], folders: Iterable[Path]) -> list[Path]:
    """Return the files that these values name from any of the folders, or that lie below them."""
    names = [os.path.expanduser(each) for each in _texts(values)]  # noqa: PTH111 (Path's raises)
    found = []
    for folder in folders:
        for path in (folder / (name + suffix) for name in names for suffix in ("", ".zip")):
            if os.path.isfile(path):  # noqa: PTH113 (Path's raises if the name is too long)
                found.append(path.resolve())
            elif os.path.isdir(path) and not folder.resolve().is_relative_to(path.resolve()):  # noqa: PTH112
                found += sorted(each.resolve() for each in path.rglob("*") if each.is_file())
    return list(dict.fromkeys(found))


def _texts(values: Iterable[object]) -> Iterator[str]:
    for value in values:
        if isinstance(value, str | os.PathLike):
            yield os.fspath(value)
        elif isinstance(value, list | tuple | Mapping):
            yield from _texts(value.values() if isinstance(value, Mapping) else value)


def _describe(value: Any, seen: dict[int, object]) -> Any:
    """`seen` keeps what it has met alive, so that no id is used twice."""
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, FunctionType) and vars(value).get("ours") is value:  # put around a user's
        return _describe(vars(value)["__wrapped__"], seen)
    if isinstance(value, tuple):
        return [_describe(each, seen) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(each, dict(seen))) for each in value)
    if id(value) in seen:
        return "met before"
    seen[id(value)] = value
    return _describe(_parts(value), seen)


def _parts(value: Any) -> Any:
    if isinstance(value, list | dict):
        return tuple(value.items() if isinstance(value, dict) else value)
    if isinstance(value, CodeType):  # without its file and lines, which a notebook makes up anew
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type | FunctionType) and not _is_users(value):
        return str(value.__module__), value.__qualname__, getattr(value, "__wrapped__", None)
    if isinstance(value, type):
        return value.__bases__, *(
            pair for pair in vars(value).items() if pair[0] not in _BOOKKEEPING
        )
    if isinstance(value, FunctionType):
        cells = tuple(cell.cell_contents for cell in value.__closure__ or () if cell != CellType())
        defaults = value.__defaults__, value.__kwdefaults__
        return (
            value.__code__,
            defaults,
            cells,
            tuple(_globals_read(value.__code__, value.__globals__)),
        )
    if isinstance(
        value, MethodType | staticmethod | classmethod | property | cached_property | partial
    ):
        return tuple(getattr(value, name, None) for name in _HELD)
    if inspect.isroutine(inner := inspect.getattr_static(value, "__wrapped__", None)):
        return (inner,)  # a function under `cache` or Numba
    if _is_users(type(value)):
        return type(value), object.__getstate__(value)
    return _hash_of_data(value)


def _is_users(code: type | FunctionType) -> bool:
    return isinstance(code.__module__, str) and is_users(code.__module__)  # Cython's may have none


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name in (each.argval for each in dis.get_instructions(code) if "GLOBAL" in each.opname):
        value = namespace.get(name)
        yield name, value
        if isinstance(value, ModuleType) and is_users(value.__name__):
            yield from ((each, vars(value).get(each)) for each in code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner, namespace)


def _hash_of_data(value: object) -> str:
    import joblib

    try:
        return str(joblib.hash(value))
    except Exception:  # an open file, a lock or the like
        return type(value).__qualname__
