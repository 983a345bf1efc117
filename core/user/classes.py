"""A class that is named as `module.Class:option=value`."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.checks import check_names
from bdoa.options import split_spec
from bdoa.user.modules import import_current, source_file
from bdoa.user.state import file_digest, live_digest, named_files
from bdoa.user.streams import borrowed_streams

_CLASS_NAME = re.compile(r"(\w+\.)+[A-Z]\w*")


class Loaded(NamedTuple):
    """A class, and a digest of the files that define it. One from a notebook or script has none."""

    factory: Callable[..., Any]
    source: str | None

    @property
    def code(self) -> str:
        return self.source or live_digest(self.factory)


def names_class(spec: object) -> bool:
    return isinstance(spec, str) and bool(_CLASS_NAME.fullmatch(spec.partition(":")[0]))


def load_class(spec: str, folder: str | os.PathLike[str] = ".", *, strict: bool = False) -> Loaded:
    """Import a spec's class, in the last resort from the working folder or from `folder`.

    `import_current` explains `strict`.
    """
    module, _, attribute = spec.partition(":")[0].rpartition(".")
    package = module.partition(".")[0]
    for place in (str(Path.cwd()), str(Path(folder).resolve())):  # the command `bdoa` has neither
        if package not in sys.modules and not find_spec(package) and place not in sys.path:
            sys.path.append(place)
    try:
        if package == "bdoa" or source_file(module) is None:
            return Loaded(getattr(import_module(module), attribute), None)
        with borrowed_streams(0):  # so that what a module draws is the same in every process
            imported, digest = import_current(module, strict=strict)
        return Loaded(getattr(imported, attribute), digest)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise ValueError(f"{module}.{attribute}: {error}") from None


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
    return construct(name, factory or load_class(spec).factory, options)


def option_files(
    spec: str, factory: Callable[..., Any], folder: str | os.PathLike[str]
) -> dict[Path, str]:
    """Return the files that a spec's options name, or its class's defaults, with their digests.

    The class may open them from the working folder, from `folder` or from beside its module.
    """
    defaults = {name: each.default for name, each in inspect.signature(factory).parameters.items()}
    module = source_file(factory.__module__)
    folders = [Path.cwd(), Path(folder), *([module.parent] if module else [])]
    values = (defaults | split_spec(spec)[1]).values()
    return {path: file_digest(path) for path in named_files(values, folders)}
