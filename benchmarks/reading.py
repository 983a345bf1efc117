"""Time and memory to read a million columns in the format of the rail instances."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from bdoa.problem import load, save
from benchmarks import Row
from benchmarks.measuring import in_fresh_process, peak_megabytes

_INSTANCE = "gen-crew1m-0"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        save(load(_INSTANCE), path := Path(folder, "instance.txt"), "rail")
        yield {"instance": _INSTANCE, **in_fresh_process(_measure, path)}


def _measure(path: Path) -> Row:
    """The time includes the import of SciPy, and the memory is that of the whole process."""
    started = perf_counter()
    load(path)
    return {"seconds": perf_counter() - started, "peak MB": peak_megabytes()}
