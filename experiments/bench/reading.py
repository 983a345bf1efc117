"""Time and memory to read a real rail instance, and a million columns in the same format."""

import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bdoa.problem import load, save
from bdoa.problem.catalogue import locate


def run(generated: str = "gen-crew1m-0") -> list[dict[str, object]]:
    """Return a row for rail507, if it is on disk, and one for a generated instance.

    Each file is read in a fresh process. `seconds` includes the import of SciPy that the first
    load pays for; `peak MB` is that of the whole process.
    """
    paths = {"rail507": found} if (found := locate("rail507")) else {}
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        paths[generated] = Path(folder, "instance.txt")
        pool.submit(_write, generated, paths[generated]).result()
        return [
            {"instance": name, **pool.submit(_measure, path).result()}
            for name, path in paths.items()
        ]


def _write(name: str, path: Path) -> None:
    save(load(name), path, "rail")


def _measure(path: Path) -> dict[str, object]:
    start = time.perf_counter()
    load(path)
    return {"seconds": time.perf_counter() - start, "peak MB": _peak_bytes() / 1e6}


def _peak_bytes() -> int:
    # On Linux, ru_maxrss starts from the parent's peak; VmHWM does not.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(peak[1])
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
