"""Work in other processes, which end with this one."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor


def in_pool(tasks: Iterable[Callable[[], Any]], workers: int) -> Iterator[Any]:
    """Yield the tasks' results as they end."""
    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    results = pool(delayed(_call_for)(os.getpid(), task) for task in tasks)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it before the filter is set)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns if a caller stops early
            results.close()


def renew_pool() -> None:
    """Workers outlive a call, with the modules, paths and working folder that they had then."""
    get_reusable_executor(reuse=True).shutdown()


def _call_for(parent: int, task: Callable[[], Any]) -> Any:
    _end_with(parent)
    return task()


@cache
def _end_with(parent: int) -> None:
    """End this worker when its parent is gone. After `kill -9` nothing else would.

    Ctrl-C is left to the parent, which kills its workers. Between tasks it would print a traceback.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix" and os.getpid() != parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=watch, daemon=True).start()
