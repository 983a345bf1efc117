"""Measures time and memory in processes of their own."""

import multiprocessing
import os
import re
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def in_fresh_process(function: Callable[..., _Value], *arguments: Any) -> _Value:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    # On Linux, ru_maxrss starts from the parent's peak; VmHWM does not.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(peak[1]) / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def command_seconds(*arguments: str, **variables: str) -> float:
    """Time a command of `bdoa` in a process of its own, with these environment variables."""
    started = perf_counter()
    command = [sys.executable, "-c", "from bdoa.experiments.cli import main; main()", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    if done.returncode:
        raise OSError(f"bdoa {arguments[0]} failed: {done.stderr.strip()}")
    return perf_counter() - started
