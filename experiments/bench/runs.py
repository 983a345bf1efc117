"""Timed runs of `solve` and its rivals, kept one to a file so that a benchmark can resume."""

import json
import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import NamedTuple
from urllib.parse import quote

from bdoa.checks import check_choice, check_count, check_version
from bdoa.experiments.bench.measuring import peak_megabytes
from bdoa.files import write_file
from bdoa.problem import Instance, best_known, expand, load

SOLVERS = {"ours": "ours", "highs": "HiGHS", "cft": "CFT"}
_VERSION = 1
_GRACE_SECONDS = 30.0
_LOADING_SECONDS = 600.0
_HIGHS_GAP = 1e-6


@dataclass(frozen=True)
class Run:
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
        """Whether a rival did not take the instance, as pycft does not beyond its size."""
        return self.seconds is None and not self.failed

    def reaches(self, target: float | None) -> bool:
        return self.cost is not None and target is not None and self.cost <= target * (1 + 1e-9)


class Job(NamedTuple):
    """`kind` tells apart a solver's runs on one instance and seed, as by their time limit."""

    solver: str
    kind: str
    instance: str
    seed: int


@dataclass(frozen=True)
class Selection:
    """Where runs are kept, and which to make. Empty means the benchmark's own choice.

    Tables also show the kept runs of solvers that are not in `solvers`. `redo` names solvers whose
    kept runs are first discarded, for these instances and seeds.
    """

    folder: Path
    solvers: Sequence[str] = ()
    instances: Sequence[str] = ()
    seeds: Sequence[int] = ()
    redo: Sequence[str] = ()

    def __post_init__(self) -> None:
        for solver in (*self.solvers, *self.redo):
            check_choice("a solver", solver, SOLVERS)
        for seed in self.seeds:
            check_count("a seed", seed, 0)
        if self.solvers and (idle := set(self.redo) - set(self.solvers)):
            raise ValueError(
                f"{', '.join(sorted(idle))} is to be redone, but not among the solvers"
            )

    def names(self, default: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(expand(self.instances or default)))

    def discard(self, jobs: Iterable[Job]) -> None:
        """Discard at once all that is to be redone, so that old and new runs never mix."""
        for job in jobs:
            if job.solver in self.redo:
                self._path(job).unlink(missing_ok=True)

    def get(self, job: Job, measure: Callable[[], Run]) -> Run | None:
        """Return the kept run; or make and keep it, if its solver is selected."""
        path = self._path(job)
        run = _read(path) if path.exists() else None
        if (run is None or run.failed) and job.solver in (self.solvers or SOLVERS):
            run = measure()
            write_file(path, json.dumps({"version": _VERSION, **asdict(run)}))
            outcome = run.note or f"{run.cost} in {run.seconds or 0:.3g} s"
            print(
                f"{job.instance}, {job.solver} {job.kind}, seed {job.seed}: {outcome}",
                file=sys.stderr,
            )
        return run

    def _path(self, job: Job) -> Path:
        name = f"{quote(job.instance, safe='')}-{job.kind}-seed{job.seed}.json"
        return self.folder / job.solver / name


def _read(path: Path) -> Run:
    try:
        fields = dict(json.loads(path.read_bytes()))
        check_version("the run", fields.pop("version", None), _VERSION)
        return Run(**fields)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is not a kept run ({error}); delete it to run it again") from None


def run_here(
    solver: str,
    instance: Instance,
    seed: int,
    limit: float | None,
    target: float | None = None,
    threads: int = 1,
) -> Run:
    """Run a solver at its defaults. Ours is stopped from outside when it reaches a `target`."""
    from bdoa.agents import solve
    from bdoa.baselines import cft, highs

    started = perf_counter()
    if solver == "ours":
        watch = None if target is None else lambda info: info["best_cost"] <= target
        result = solve(instance, seed=seed, time_limit=limit, on_step=watch, threads=threads)
        wall = perf_counter() - started
        if result.interrupted:  # it must not be kept as a whole run
            raise KeyboardInterrupt
        # `on_step` hears of the value only when the step's slice is over.
        reached = target is not None and result.cost <= target
        seconds = result.seconds_to_best if reached else result.seconds
        return Run(instance.verify(result.columns), result.optimal, seconds, wall)
    answer = {"highs": highs, "cft": cft}[solver](instance, time_limit=limit, seed=seed)
    wall = perf_counter() - started
    if not answer.found:
        return Run(None, False, answer.seconds, wall, note="no cover")
    proven = answer.lower_bound >= answer.cost - _HIGHS_GAP
    return Run(instance.verify(answer.columns), proven, answer.seconds, wall)


def run_apart(solver: str, name: str, seed: int, limit: float, threads: int = 1) -> Run:
    """Run in a process of its own, and stop it if it overruns by 30 s."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, solver, name, seed, limit, threads))
    process.start()
    sender.close()
    known = None
    try:
        if not receiver.poll(_LOADING_SECONDS):
            return Run(note="stopped while loading", failed=True)
        if isinstance(known := receiver.recv(), Exception):
            raise known
        if not receiver.poll(allowed := limit + _GRACE_SECONDS):
            return Run(None, False, allowed, allowed, best_known=known, note="stopped")
        run: Run = receiver.recv()
        return run
    except EOFError:
        process.join()
        return Run(best_known=known, note=f"crashed with code {process.exitcode}", failed=True)
    finally:
        process.kill()
        process.join()
        receiver.close()


def _serve(
    sender: Connection, solver: str, name: str, seed: int, limit: float, threads: int
) -> None:
    """Send the best-known value once all is loaded, or what prevents that; then the run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us
    if hasattr(signal, "alarm"):  # in case the parent is killed
        signal.alarm(int(_LOADING_SECONDS + limit + 2 * _GRACE_SECONDS))
    try:
        instance = load(name)
        run_here(solver, load("gen-6-0"), 0, 0.2)  # imports and kernels
        if solver == "ours":
            run_here(solver, load("gen-roads-small-0"), 0, 0)  # and those for equal costs
    except (ValueError, OSError, ImportError) as error:
        sender.send(error)
        return
    sender.send(known := best_known(instance))
    try:
        run = run_here(solver, instance, seed, limit, threads=threads)
    except Exception as error:
        refused = solver != "ours" and isinstance(error, ValueError)
        run = Run(note=f"{type(error).__name__}: {error}", failed=not refused)
    sender.send(replace(run, best_known=known, peak_megabytes=peak_megabytes()))
