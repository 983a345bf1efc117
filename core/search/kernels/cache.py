"""The kernels' cache on disk, which many processes on different processors may share.

Numba's own has an index beside its files, and two writers can leave the two at odds. Here a file's
name says all that its code depends on, and a checksum vouches for its content. A file that is
missing, damaged or cannot be written costs a compile.
"""

import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils

from bdoa.files import cache_folder, write_file

_SWITCHES = (  # of Numba, which change the code that it makes
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "ENABLE_AVX", "OPT"),
    *("LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML"),
)
_IMPORT = re.compile(rb"^from (bdoa\.(?:search|envs)\.[\w.]+) import", re.MULTILINE)
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's cache. `options` are those that it compiles with."""

    def __init__(self, root: Path, function: Any, options: dict[str, Any]) -> None:
        self._root = root
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._source = _source_digest(function.__module__), function.__qualname__, options

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        with suppress(OSError):
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, payload):
                rebuild = compiler.CompileResult._rebuild  # noqa: SLF001
                return rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold in this process only
            return
        path = self._path(signature, compiled.codegen)
        payload = serialize.dumps(compiled._reduce())  # noqa: SLF001
        with suppress(OSError):
            write_file(path, _checksum(path, payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        switches = [getattr(numba.config, name, None) for name in _SWITCHES]
        types = _spelt_out(sigutils.normalize_signature(signature))
        key = repr((self._source, types, versions, switches, codegen.magic_tuple()))
        return self._root / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"


def _spelt_out(given: Any) -> Any:
    """A type's name leaves out where a named tuple is defined, and what its fields are called."""
    given = given.dtype if isinstance(given, numba.types.CPointer) else given
    if not isinstance(given, tuple | numba.types.BaseTuple):
        return str(given)
    parts = [*map(_spelt_out, given)]
    return getattr(given, "instance_class", None), getattr(given, "fields", None), parts


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


@cache
def _source_digest(module_name: str) -> str:
    """Hash a module's source with that of the modules of the search and the envs that it uses."""
    source = Path(str(sys.modules[module_name].__file__)).read_bytes()
    imported = (_source_digest(name.decode()).encode() for name in _IMPORT.findall(source))
    return hashlib.sha256(source + b"".join(imported)).hexdigest()


@cache
def cache_root() -> Path | None:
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
