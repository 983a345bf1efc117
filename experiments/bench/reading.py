"""Time and memory to read a real rail instance, and a million columns in the same format."""

import tempfile
import time
from pathlib import Path

from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import in_fresh_process, peak_megabytes
from bdoa.problem import load, save
from bdoa.problem.catalogue import locate


def run(generated: str = "gen-crew1m-0") -> list[Row]:
    """Return a row for rail507, if it is on disk, and one for a generated instance.

    Each file is read in a fresh process. `seconds` includes the import of SciPy that the first
    load pays for; `peak MB` is that of the whole process.
    """
    paths = {"rail507": found} if (found := locate("rail507")) else {}
    with tempfile.TemporaryDirectory() as folder:
        paths[generated] = Path(folder, "instance.txt")
        in_fresh_process(_write, generated, paths[generated])
        return [
            {"instance": name, **in_fresh_process(_measure, path)} for name, path in paths.items()
        ]


def _write(name: str, path: Path) -> None:
    save(load(name), path, "rail")


def _measure(path: Path) -> Row:
    start = time.perf_counter()
    load(path)
    return {"seconds": time.perf_counter() - start, "peak MB": peak_megabytes()}
