"""A class that is named as `module.Class:option=value`, and the digest of its code."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from bdoa.checks import check_names
from bdoa.files import digest_of, file_digest, path_of
from bdoa.options import split_spec
from bdoa.user.streams import borrowed_streams

_CLASS_NAME = re.compile(r"(\w+\.)+[A-Z]\w*")
_FUNCTION_NAME = re.compile(r"(\w+\.)+[^\W\d]\w*")
_LOADED_DIGESTS: WeakKeyDictionary[ModuleType, str] = WeakKeyDictionary()


def is_ours(value: object) -> bool:
    """Tell whether a class, a function or an object's class is bdoa's."""
    return str(getattr(value, "__module__", "")).partition(".")[0] == "bdoa"


def names_class(spec: object) -> bool:
    return isinstance(spec, str) and bool(_CLASS_NAME.fullmatch(spec.partition(":")[0]))


def names_function(value: object) -> bool:
    return isinstance(value, str) and bool(_FUNCTION_NAME.fullmatch(value))


def load_class(spec: str, folder: str | os.PathLike[str] = ".") -> Callable[..., Any]:
    """Import a spec's class, in the last resort from the working folder or from `folder`."""
    name, _, attribute = spec.partition(":")[0].rpartition(".")
    if not (package := name.partition(".")[0]):
        raise ValueError(f"{spec!r} lacks its module: write module.Class:option=value")
    importlib.invalidate_caches()
    for place in (str(Path.cwd()), str(Path(folder).resolve())):  # the command `bdoa` has neither
        if package not in sys.modules and not find_spec(package) and place not in sys.path:
            sys.path.append(place)
    try:
        with borrowed_streams(0):  # so that what a module draws is the same in every process
            factory: Callable[..., Any] = getattr(_current_module(name), attribute)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise ValueError(f"{name}.{attribute}: {error}") from None
    return factory


def construct(name: str, factory: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Call a class with options from text, and name one that it does not take or lacks."""
    signature = inspect.signature(factory)
    if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
        check_names(f"option of {name}", options, signature.parameters)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(f"{name}: {error}") from None
    return factory(**options)


def from_spec(spec: str, factory: Callable[..., Any] | None = None) -> Any:
    """Return a new object of a spec's class, which is loaded unless it is given."""
    name, options = split_spec(spec)
    return construct(name, factory or load_class(spec), options)


def module_file(module: str) -> Path | None:
    """Return the file of an imported module. A script or a notebook, `__main__`, has none."""
    file = None if module == "__main__" else getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file and Path(file).is_file() else None


def code_digest(factory: Callable[..., Any]) -> str:
    """Hash the files that define a user's class and its bases.

    Of a script or a notebook only the methods count, since the rest changes from run to run.
    """
    digests = []
    for kind in getattr(factory, "__mro__", [factory]):
        if is_ours(kind) or kind.__module__.partition(".")[0] in sys.stdlib_module_names:
            continue
        if file := module_file(kind.__module__):
            digests.append(file_digest(file))
        elif sources := _method_sources(kind):
            digests.append(digest_of(sources))
    return "+".join(dict.fromkeys(digests))


def option_files(spec: str, factory: Callable[..., Any], folder: str) -> list[str]:
    """Return the digests of the files that a spec's options name, or its class's defaults.

    The class may open them from the working folder or from `folder`.
    """
    defaults = {name: each.default for name, each in inspect.signature(factory).parameters.items()}
    values = (defaults | split_spec(spec)[1]).values()
    names = [os.fspath(each) for each in values if isinstance(each, str | os.PathLike)]
    paths = (path_of(name, place) for place in (".", folder) for name in names)
    return list(dict.fromkeys(map(file_digest, filter(os.path.isfile, paths))))


def _method_sources(kind: object) -> list[str]:
    sources = []
    for method in filter(inspect.isroutine, vars(kind).values()):
        with suppress(OSError, TypeError):  # Python keeps no source of what is typed at its prompt
            sources.append(inspect.getsource(method))
    return sources


def _current_module(name: str) -> ModuleType:
    """Import a module. Reload it after an edit, or the old code would run under the new digest."""
    module = importlib.import_module(name)
    if file := module_file(name):
        digest = file_digest(file)
        if _LOADED_DIGESTS.setdefault(module, digest) != digest:
            # Python takes its cache for current after an edit of equal length in the same second.
            Path(cache_from_source(str(file))).unlink(missing_ok=True)
            _LOADED_DIGESTS[importlib.reload(module)] = digest
    return module
