"""Times one run of `solve`, HiGHS or CFT, and verifies its cover.

No solver sees a best-known value. Ours is watched from outside, and ended when it has reached the
value. That changes neither whether nor when it got there.
"""

import multiprocessing
import signal
from dataclasses import replace
from multiprocessing.connection import Connection
from time import perf_counter

from bdoa.agents import solve
from bdoa.baselines import cft, highs
from bdoa.problem import Instance, best_known, load
from benchmarks.measuring import peak_megabytes
from benchmarks.runs import TimedRun

_GRACE_SECONDS = 30.0
_LOADING_SECONDS = 600.0
_HIGHS_GAP = 1e-6


def with_targets(names: list[str]) -> list[tuple[Instance, float]]:
    """Load all instances with their best-known values, so that a missing file shows at once."""
    pairs = []
    for instance in map(load, names):
        if (target := best_known(instance)) is None:
            raise ValueError(f"{instance.name} is not an instance with a best-known value")
        pairs.append((instance, target))
    return pairs


def run_here(
    solver: str,
    instance: Instance,
    seed: int,
    limit: float | None,
    target: float | None = None,
    threads: int = 1,
) -> TimedRun:
    """Run a solver at its defaults. Ours is stopped from outside when it reaches a `target`."""
    started = perf_counter()
    if solver == "ours":
        watch = None if target is None else lambda info: info["best_cost"] <= target
        result = solve(instance, seed=seed, time_limit=limit, on_step=watch, threads=threads)
        wall = perf_counter() - started
        if result.interrupted:  # a run that was cut short must not be kept
            raise KeyboardInterrupt
        # `on_step` is called only after a step, which may go on past the moment of the hit.
        reached = target is not None and result.cost <= target
        seconds = result.seconds_to_best if reached else result.seconds
        return TimedRun(instance.verify(result.columns), result.optimal, seconds, wall)
    answer = {"highs": highs, "cft": cft}[solver](instance, time_limit=limit, seed=seed)
    wall = perf_counter() - started
    if not answer.found:
        return TimedRun(None, False, answer.seconds, wall, note="no cover")
    proven = answer.lower_bound >= answer.cost - _HIGHS_GAP
    return TimedRun(instance.verify(answer.columns), proven, answer.seconds, wall)


def run_apart(solver: str, name: str, seed: int, limit: float, threads: int = 1) -> TimedRun:
    """Run in a process of its own, and stop it if it overruns by 30 s."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, solver, name, seed, limit, threads))
    process.start()
    sender.close()
    known = None
    try:
        if not receiver.poll(_LOADING_SECONDS):
            return TimedRun(note="stopped while loading", failed=True)
        if isinstance(known := receiver.recv(), Exception):
            raise known
        if not receiver.poll(allowed := limit + _GRACE_SECONDS):
            return TimedRun(None, False, allowed, allowed, best_known=known, note="stopped")
        run: TimedRun = receiver.recv()
        return run
    except EOFError:
        process.join()
        return TimedRun(best_known=known, note=f"crashed with code {process.exitcode}", failed=True)
    finally:
        process.kill()
        process.join()
        receiver.close()


def _serve(
    sender: Connection, solver: str, name: str, seed: int, limit: float, threads: int
) -> None:
    """Send the best-known value once all is loaded, or else the error. Then send the run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C, and kills this one
    if hasattr(signal, "alarm"):  # in case the parent is killed
        signal.alarm(int(_LOADING_SECONDS + limit + 2 * _GRACE_SECONDS))
    try:
        instance = load(name)
        run_here(solver, load("gen-6-0"), 0, 0.2)  # loads the modules and kernels
        if solver == "ours":
            run_here(solver, load("gen-roads-small-0"), 0, 0)  # and the kernels for equal costs
    except (ValueError, OSError, ImportError) as error:
        sender.send(error)
        return
    sender.send(known := best_known(instance))
    try:
        run = run_here(solver, instance, seed, limit, threads=threads)
    except Exception as error:
        refused = solver != "ours" and isinstance(error, ValueError)
        run = TimedRun(note=f"{type(error).__name__}: {error}", failed=not refused)
    sender.send(replace(run, best_known=known, peak_megabytes=peak_megabytes()))
