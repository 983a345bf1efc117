"""A benchmark's timed runs, kept one to a file so that it can resume."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import quote

from bdoa.files import write_file
from bdoa.problem import expand

SOLVERS = {"ours": "ours", "highs": "HiGHS", "cft": "CFT"}
_VERSION = 1


@dataclass(frozen=True)
class TimedRun:
    """`cost` is that of a verified cover, or None; then `note` may say why.

    `seconds` is the solver's own figure, and `wall_seconds` that of the whole call. A run that
    `failed`, by an error or a crash, is tried again on resuming.
    """

    cost: float | None = None
    proven: bool = False
    seconds: float | None = None
    wall_seconds: float | None = None
    peak_megabytes: float | None = None
    best_known: float | None = None
    note: str = ""
    failed: bool = False

    @property
    def refused(self) -> bool:
        """Whether a rival did not take the instance, as CFT does not beyond its size limit."""
        return self.seconds is None and not self.failed

    def reaches(self, target: float | None) -> bool:
        return self.cost is not None and target is not None and self.cost <= target * (1 + 1e-9)


@dataclass(frozen=True)
class Selection:
    """Where runs are kept, and which to make. Empty means the benchmark's own choice."""

    folder: Path
    solvers: Sequence[str] = ()
    instances: Sequence[str] = ()
    seeds: Sequence[int] = ()

    def __post_init__(self) -> None:
        if unknown := set(self.solvers) - set(SOLVERS):
            raise ValueError(f"no solver {min(unknown)!r}; there are {', '.join(SOLVERS)}")

    def instances_or(self, default: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(expand(self.instances or default)))

    def seeds_or(self, default: Iterable[int]) -> list[int]:
        return list(dict.fromkeys(self.seeds or default))

    def get(
        self, solver: str, kind: str, instance: str, seed: int, measure: Callable[[], TimedRun]
    ) -> TimedRun | None:
        """Return the kept run; or make and keep it, if its solver is selected.

        `kind` tells apart a solver's runs on one instance and seed, as by their time limit.
        """
        path = self.folder / solver / f"{quote(instance, safe='')}-{kind}-seed{seed}.json"
        run = _read(path) if path.exists() else None
        if (run is None or run.failed) and solver in (self.solvers or SOLVERS):
            run = measure()
            write_file(path, json.dumps({"version": _VERSION, **asdict(run)}))
            outcome = run.note or f"{run.cost} in {run.seconds or 0:.3g} s"
            print(f"{instance}, {solver} {kind}, seed {seed}: {outcome}", file=sys.stderr)
        return run


def _read(path: Path) -> TimedRun:
    try:
        fields = dict(json.loads(path.read_bytes()))
        if (version := fields.pop("version", None)) != _VERSION:
            raise ValueError(f"its version is {version}, and not {_VERSION}")
        return TimedRun(**fields)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is not a kept run ({error}); delete it to run it again") from None
