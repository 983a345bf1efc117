"""Runs what a store lacks."""

import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cache

from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from bdoa.checks import check_count
from bdoa.experiments.study.planning import Expansion, expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.experiments.study.store import Run, open_store
from bdoa.experiments.study.worker import Job, perform

_SECONDS_BETWEEN_LINES = 30


@dataclass(frozen=True)
class Tally:
    """How many runs were stored already, how many were made now, and the errors among those."""

    reused: int
    ran: int
    errors: list[str]


def run_study(
    study: str | os.PathLike[str],
    store: str | os.PathLike[str],
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Tally:
    """Run a study file, or a shipped study by name, into the SQLite file `store`.

    Only missing and failed runs are made, on `workers` processes (by default one per core) or on
    the Dask cluster at `scheduler`. `progress` shows a bar on stderr.
    """
    expansion = expand_study(read_study(study, quick=quick))
    return run_expansion(expansion, store, workers=workers, scheduler=scheduler, progress=progress)


def run_expansion(
    expansion: Expansion,
    store: str | os.PathLike[str],
    *,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> Tally:
    if workers is not None:
        check_count("workers", workers, 1)
    with open_store(store, create=True) as opened:
        opened.set_plan(expansion.plan, expansion.descriptions)
        done = opened.succeeded()
        jobs = [job for job in expansion.jobs if job.key not in done]
        reused, errors = len(expansion.jobs) - len(jobs), []
        if scheduler is None:
            runs = _run_locally(jobs, workers or cpu_count())
        else:
            from bdoa.experiments.study.cluster import run_on_cluster

            runs = run_on_cluster(jobs, scheduler)
        with closing(runs), _bar(progress) as bar:
            advance = _advancer(bar, expansion.plan.title, reused, len(expansion.jobs))
            for run in runs:
                opened.add(run)
                if run.error is not None:
                    errors.append(run.error)
                advance()
    return Tally(reused, len(jobs), errors)


def _run_locally(jobs: list[Job], workers: int) -> Generator[Run, None, None]:
    if workers == 1:
        yield from map(perform, jobs)
        return
    waiting = {job.key: job for job in jobs}
    while waiting:
        try:
            for run in _in_processes(list(waiting.values()), workers):
                del waiting[run.key]
                yield run
        except BrokenExecutor:
            # A process died, and the pool cannot say in which run. It is among the first that
            # are left, so those go one at a time.
            for key in list(waiting)[: 2 * workers]:
                try:
                    yield from _in_processes([waiting.pop(key)], workers)
                except BrokenExecutor:
                    yield Run(key, error="the worker process died: a crash, or too little memory")


def _in_processes(jobs: list[Job], workers: int) -> Iterator[Run]:
    # One run to a task, so that each is stored the moment that it ends.
    pool = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    runs: Iterator[Run] = pool(delayed(_perform_for)(os.getpid(), job) for job in jobs)
    return runs


def _perform_for(parent: int, job: Job) -> Run:
    _end_with(parent)
    return perform(job)


@cache
def _end_with(parent: int) -> None:
    """End this worker when its parent is gone. After `kill -9` nothing else would."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix" and os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()


def _bar(shown: bool) -> Progress:
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("left"),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
        disable=not shown,
    )


def _advancer(bar: Progress, title: str, done: int, total: int) -> Callable[[], None]:
    task = bar.add_task(title, total=total, completed=done)
    printed = time.monotonic()

    def advance() -> None:
        nonlocal printed
        bar.advance(task)
        logged = not (bar.disable or bar.console.is_terminal)  # a log file shows no live bar
        if logged and time.monotonic() - printed > _SECONDS_BETWEEN_LINES:
            bar.console.print(bar.get_renderable())
            printed = time.monotonic()

    return advance
