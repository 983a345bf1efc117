"""Says on stderr that kernels are being compiled, and then how far that has come."""

import contextlib
import os
import sys
from pathlib import Path
from time import perf_counter
from typing import Any

from numba.core import event

from bdoa.search.kernels.cache import cache_root

_SECONDS_BETWEEN_LINES = 5.0


class CompileNotice(event.Listener):  # type: ignore[misc]
    """Of the processes of one command, such as a study's workers, only the first one speaks."""

    def __init__(self) -> None:
        self._speaks: bool | None = None
        self._started = self._seconds = self._reported = 0.0
        self._kernels = self._depth = 0  # Numba compiles under a lock, and callees within callers

    def on_start(self, started: Any) -> None:
        if not is_ours(started):
            return
        if self._speaks is None:
            root = cache_root()
            self._speaks = root is None or _is_first_of_its_group(root)
            later = "later runs use the cache" if root else "no cache folder is writable"
            self._say(f"compiling the search kernels; {later}")
        if not self._depth:
            self._started = perf_counter()
        self._depth += 1

    def on_end(self, ended: Any) -> None:
        if not is_ours(ended):
            return
        self._depth -= 1
        if not self._depth:
            self._kernels += 1
            self._seconds += perf_counter() - self._started
            if self._seconds - self._reported >= _SECONDS_BETWEEN_LINES:
                self._reported = self._seconds
                self._say(f"kernel {self._kernels} is ready after {self._seconds:.0f} s")

    def _say(self, message: str) -> None:
        if self._speaks:
            print(f"bdoa: {message}", file=sys.stderr, flush=True)


def is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("bdoa.")


def _is_first_of_its_group(folder: Path) -> bool:
    """Lock the byte that this process group's number names, until the process ends."""
    with contextlib.suppress(ImportError, OSError):  # no such locks here
        import fcntl

        file = os.open(folder / "notice.lock", os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, os.getpgrp())
        except BlockingIOError:
            return False
    return True
