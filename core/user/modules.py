"""The source files behind a user's module, and making sure that they are what runs."""

import ast
import hashlib
import importlib
import os
import site
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import cache_from_source, find_spec, resolve_name
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_REMEMBERED_FILES = 1024
# By module: the digest of its source when we last met it, and whether that is surely what runs.
_MET: dict[str, tuple[str, bool]] = {}


class _Source(NamedTuple):
    """`digest` and the time when it was last `written` count the modules that it imports, too."""

    path: Path
    text: bytes
    digest: str
    written: float


def is_ours(value: object) -> bool:
    """Tell whether a class, a function or an object's class is bdoa's."""
    return str(getattr(value, "__module__", "")).partition(".")[0] == "bdoa"


def is_users(module: str) -> bool:
    """Tell whether a module is neither bdoa's, nor Python's, nor of an installed package."""
    package = module.partition(".")[0]
    if package == "bdoa" or package in sys.stdlib_module_names:
        return False
    path = None if package == "__main__" else _location(package)
    return path is None or not any(path.is_relative_to(each) for each in _library_folders())


def source_file(module: str) -> Path | None:
    """Return a module's Python file. That of `__main__` does not count: it cannot be run again."""
    path = None if module == "__main__" else _location(module)
    return path if path and path.suffix == ".py" and path.is_file() else None


def import_current(module: str, *, strict: bool) -> tuple[ModuleType, str]:
    """Import a module as its files now stand. Return it, and a digest of those files.

    They are its own and those of the user's modules that it imports, directly or not. A module
    whose files have changed since we last met it is run again, as by `importlib.reload`. If
    `strict`, so is one that the user imported, if a file is newer than this process.
    """
    importlib.invalidate_caches()
    sources: dict[str, _Source] = {}
    _gather(module, module.partition(".")[0], set(), sources)
    for name, source in sources.items():
        if name not in sys.modules:
            # Python takes its cache for current after an edit of equal length in the same second.
            with suppress(OSError):
                Path(cache_from_source(str(source.path))).unlink()
        else:
            before, certain = _MET.setdefault(name, (source.digest, source.written < _start_time()))
            if before == source.digest and (certain or not strict):
                continue
            code = compile(source.text, source.path, "exec", dont_inherit=True)
            exec(code, vars(sys.modules[name]))
        _MET[name] = source.digest, True
    return importlib.import_module(module), sources[module].digest


def _gather(module: str, package: str, seen: set[str], found: dict[str, _Source]) -> None:
    """Add a module after those that it imports. `package` counts even if it is installed."""
    if module in seen or not (module.partition(".")[0] == package or is_users(module)):
        return
    seen.add(module)
    if (path := source_file(module)) is None:
        return
    text = path.read_bytes()
    parent = module if path.stem == "__init__" else module.rpartition(".")[0]
    imported = []
    for name in _imports_of(text, path, parent):
        _gather(name, package, seen, found)
        imported += [found[name]] if name in found else []
    digest = hashlib.sha256(text + "".join(each.digest for each in imported).encode()).hexdigest()
    written = max([path.stat().st_ctime, *(each.written for each in imported)])
    found[module] = _Source(path, text, digest, written)


@lru_cache(maxsize=_REMEMBERED_FILES)
def _imports_of(text: bytes, path: Path, package: str) -> tuple[str, ...]:
    """A worker asks for each run, and parsing a long file takes longer than a short run."""
    return tuple(_imports(ast.parse(text, path), package))


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield what may be modules, also from imports inside functions."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:  # `import a.b` makes `a` usable as well
                yield from accumulate(alias.name.split("."), "{}.{}".format)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package and package.split(".")):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (source, *(f"{source}.{alias.name}" for alias in node.names))


def _location(module: str) -> Path | None:
    """Find a module's file, or a namespace package's folder, without importing anything."""
    parent, _, name = module.rpartition(".")
    if module in sys.modules:
        known = vars(sys.modules[module])
        places = [known.get("__file__"), *known.get("__path__", ())]
    elif not parent:
        spec = find_spec(module)
        places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    elif (outer := _location(parent)) and (outer.is_dir() or outer.stem == "__init__"):
        inner = (outer if outer.is_dir() else outer.parent) / name
        places = [
            each for each in (inner / "__init__.py", f"{inner}.py", inner) if Path(each).exists()
        ]
    else:
        places = []
    return next((Path(each).resolve() for each in places if each), None)


@cache
def _library_folders() -> list[Path]:
    folders = [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), *site.getsitepackages()]
    return [Path(each).resolve() for each in (*folders, site.getusersitepackages())]


@cache
def _start_time() -> float:
    """Return a time shortly before this process began. Only Linux tells; elsewhere it is 0."""
    try:
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        uptime = float(Path("/proc/uptime").read_text().split()[0])
    except (OSError, ValueError, IndexError):
        return 0.0
    return time.time() - uptime + ticks / os.sysconf("SC_CLK_TCK") - 1
