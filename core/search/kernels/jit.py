"""How kernels are compiled and cached."""

import gc
import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from bdoa.files import cache_folder
from bdoa.search.kernels.notice import CompileNotice, is_ours

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting, which costs more than a small kernel, is off.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_OPTIONS |= {"no_cfunc_wrapper": True, "no_rewrites": True}  # unneeded, and slow to compile

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk where a folder is writable."""
    return _cached(function, _OPTIONS)


def allocating_kernel(function: _Function) -> _Function:
    """Compile a kernel that makes arrays. It should leave its inner loops to other kernels."""
    return _cached(function, {**_OPTIONS, "_nrt": True})


def brief_kernel(function: _Function) -> _Function:
    """Compile a kernel that keeps the GIL, since it takes less time than getting that back."""
    return _cached(function, {**_OPTIONS, "nogil": False})


def bound_kernel(function: _Function) -> _Function:
    """Compile a kernel that only other kernels call, as a closure: see closures.py."""
    return _cached(function, {**_OPTIONS, "no_cpython_wrapper": True})


def typed_once(compiled: _Function) -> _Function:
    """Return a kernel for Python whose first call fixes the types of all later ones.

    Numba else works out the types at each call. For named tuples of arrays that takes microseconds,
    under the GIL, and threads that find it taken go to sleep for far longer. Later calls are not
    checked, so this is only for arguments that the search makes itself.
    """
    dispatcher, entry_point = cast(Any, compiled), None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        entry_point = entry_point or dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return cast(_Function, call)


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    root = _cache_root()
    if root is None:
        return cast(_Function, numba.njit(**options)(function))
    # Numba misses edits to callees in other files, so each state of the sources has its own folder.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _source_digest(function.__module__))
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def inline(function: _Function) -> _Function:
    """Compile a helper into the kernels that call it."""
    if numba.config.DISABLE_JIT:
        return function
    options = {"forceinline": True, "no_cpython_wrapper": True}
    helper = numba.njit(**options, **_OPTIONS)(function)
    typed = helper.get_call_template
    helper.get_call_template = lambda given, named: typed([*map(_widened, given)], named)
    return cast(_Function, helper)


def _widened(given: Any) -> Any:
    """Numba would compile a helper again for each literal number, and for each type of index."""
    return types.int64 if given == types.uint32 else types.unliteral(given)


def from_python(helper: _Function, brief: bool = False) -> _Function:
    """Return an `inline` helper as a kernel of its own, which is compiled only if it is called."""
    return (brief_kernel if brief else kernel)(getattr(helper, "py_func", helper))


class _WithoutCollecting(event.Listener):  # type: ignore[misc]
    """Pauses the garbage collector, which slows the compiler, while a kernel of ours compiles."""

    _paused_by: object = None

    def on_start(self, started: Any) -> None:
        if is_ours(started) and gc.isenabled():
            self._paused_by = started.data
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self._paused_by:
            self._paused_by = None
            gc.enable()


@cache
def _source_digest(module_name: str) -> str:
    """Hash a module's source with that of the modules of the search and the envs that it uses."""
    module = sys.modules[module_name]
    imported = {getattr(value, "__module__", None) for value in vars(module).values()}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for name in sorted(str(name) for name in imported - {module_name}):
        if name.startswith(("bdoa.search.", "bdoa.envs.")):
            digest.update(_source_digest(name).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    for folder in _cache_candidates():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield cache_folder() / "kernels"
    if not hasattr(os, "getuid"):
        return
    try:
        fallback = Path(tempfile.gettempdir()) / f"bdoa-kernels-{os.getuid()}"
        fallback.mkdir(mode=0o700, exist_ok=True)
        status = fallback.lstat()
    except OSError:
        return
    # The cache holds code, so in a shared folder it must be ours alone.
    if status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700:
        yield fallback


event.register("numba:compile", CompileNotice(_cache_root))
event.register("numba:compile", _WithoutCollecting())
