"""How kernels are compiled."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from bdoa.search.kernels.cache import KernelCache, cache_root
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
    dispatcher = numba.njit(**options)(function)
    if root := cache_root():
        dispatcher._cache = KernelCache(root, function, options)  # noqa: SLF001
    return cast(_Function, dispatcher)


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


event.register("numba:compile", CompileNotice())
event.register("numba:compile", _WithoutCollecting())
