"""The one runner: makes runs in this process, in several, or on a cluster."""

import os
import pickle
import sys
from collections.abc import Container, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from joblib import cpu_count

from bdoa.checks import check_count
from bdoa.experiments.study.jobs import Job
from bdoa.experiments.study.planning import Expansion, expand_study
from bdoa.experiments.study.replay import add_witnesses, still_holds
from bdoa.experiments.study.spec import read_study
from bdoa.experiments.study.store import FinishedRun, Key, Store, open_store
from bdoa.experiments.study.worker import DIED, perform
from bdoa.interrupts import sigterm_as_ctrl_c
from bdoa.pool import in_pool, renew_pool
from bdoa.terminal import progress_bar


@dataclass(frozen=True)
class Tally:
    """How many runs were stored already, how many were made now, and the errors among those."""

    reused: int
    ran: int
    errors: list[str]

    def check(self, source: os.PathLike[str]) -> None:
        """Raise `ValueError` if a run of this store or suite failed."""
        if errors := self.errors:
            raise ValueError(f"{len(errors)} runs of {source} failed, the first with {errors[0]}")


def run_study(
    study: str | os.PathLike[str],
    store: str | os.PathLike[str],
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Tally:
    """Make a study's missing and failed runs.

    Args:
        study: a study file, or the name of a shipped one.
        store: the SQLite file that keeps the runs.
        quick: takes the study's `quick` form.
        workers: the number of processes, by default one per core.
        scheduler: the address of a Dask cluster, to use in their place.
        progress: shows a bar on stderr.
    """
    expansion = expand_study(read_study(study, quick=quick))
    return run_expansion(expansion, store, JobRunner(workers, scheduler, progress=progress))


def run_expansion(
    expansion: Expansion,
    store: str | os.PathLike[str],
    runner: "JobRunner",
    known: Container[Key] = (),
) -> Tally:
    """Make the runs that are neither in the store nor `known` from elsewhere."""
    with sigterm_as_ctrl_c(), open_store(store, create=True) as opened:
        opened.set_plan(expansion.plan, expansion.descriptions)
        runner, every = replace(runner, store=opened), expansion.jobs()
        jobs = runner.missing([job for job in every if job.key not in known])
        reused = len(every) - len(jobs)
        with closing(runner.make(jobs, expansion.plan.title, reused)) as runs:
            return Tally(reused, len(jobs), [run.error for run in runs if run.error is not None])


@dataclass
class JobRunner:
    """Makes the runs of jobs, in one call or in many.

    Attributes:
        workers: the number of processes, by default one per core.
        scheduler: the address of a Dask cluster, to use in their place.
        together: a process takes up to so many runs of one instance, and returns them at once.
        progress: whether a call that has a title shows a bar.
        store: keeps the runs that are made, and supplies those that were made before.
    """

    workers: int | None = None
    scheduler: str | None = None
    together: int = 1
    progress: bool = False
    store: Store | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers, 1)
        self._checked: set[str] = set()  # the configurations whose stored runs hold
        self._found_stale = self._has_new_pool = False
        self._pool_size = 2

    def runs(self, jobs: list[Job]) -> Generator[FinishedRun, None, None]:
        """Yield every job's run, from the store where it has one."""
        missing = self.missing(jobs)
        if self.store:
            yield from self.store.find(job.key for job in jobs)
        yield from self.make(missing)

    def missing(self, jobs: list[Job]) -> list[Job]:
        """Return the jobs whose runs the store lacks, or no longer holds after a replay."""
        if self.store is None:
            return jobs
        self._check_users_runs(self.store, jobs)
        kept = set(self.store.succeeded(job.key for job in jobs))
        return [job for job in jobs if job.key not in kept]

    def make(
        self, jobs: list[Job], title: str | None = None, done: int = 0, keep: bool = True
    ) -> Generator[FinishedRun, None, None]:
        """Yield the jobs' runs as they end, and `keep` them. The bar starts at `done`."""
        shown = progress_bar(title if self.progress else None, done, done + len(jobs))
        with closing(self._start(jobs)) as runs, shown as move:
            for count, run in enumerate(runs, done + 1):
                if self.store and keep:
                    self.store.add(run)
                yield run
                move(count)

    def _check_users_runs(self, store: Store, jobs: list[Job]) -> None:
        """Replay a few stored runs with a user's code. If one differs, discard all such runs."""
        unchecked: dict[str, list[Job]] = {}
        for job in jobs:
            if job.key.configuration not in self._checked and job.recipe.has_users_code:
                unchecked.setdefault(job.key.configuration, []).append(job)

        def replay(few: list[Job]) -> Generator[FinishedRun, None, None]:
            return self.make(few, "replaying" if few else None, keep=False)

        if not (self._found_stale or still_holds(store, unchecked.values(), replay)):
            self._found_stale = True
            print("The runs of your code no longer replay: all are made anew.", file=sys.stderr)
        if self._found_stale:
            store.discard(unchecked)
        add_witnesses(store, unchecked.values(), replay)
        self._checked.update(unchecked)

    def _start(self, jobs: list[Job]) -> Generator[FinishedRun, None, None]:
        if self.scheduler is not None:
            from bdoa.experiments.study.cluster import run_on_cluster

            return run_on_cluster(jobs, self.scheduler)
        # The pool never shrinks, which would lose workers that have their kernels loaded.
        self._pool_size = max(self._pool_size, len(jobs))
        workers = min(self.workers or cpu_count(), self._pool_size)
        if workers > 1 and not self._has_new_pool and any(j.recipe.has_users_code for j in jobs):
            renew_pool()
            self._has_new_pool = True
        return _run_locally(jobs, workers, self.together)


def _run_locally(
    jobs: list[Job], workers: int, together: int
) -> Generator[FinishedRun, None, None]:
    if workers == 1:
        yield from map(perform, jobs)
        return
    waiting = {job.key: job for job in jobs}
    while waiting:
        try:
            for run in _in_processes(list(waiting.values()), workers, together):
                del waiting[run.key]
                yield run
        except pickle.PicklingError as error:
            raise ValueError(
                "an agent or an option cannot go to other processes: set jobs=1"
            ) from error
        except BrokenExecutor:
            # A process died, and the pool cannot say in which run. It is among the first that
            # are left, so those go one at a time.
            for key in list(waiting)[: 2 * workers * together]:
                job = waiting.pop(key)
                try:
                    yield from _in_processes([job], workers, 1)
                except BrokenExecutor:
                    if not job.catching:
                        raise OSError(DIED) from None
                    yield FinishedRun(key, error=DIED)


def _in_processes(jobs: list[Job], workers: int, together: int) -> Iterator[FinishedRun]:
    groups = [list(group) for _, group in groupby(jobs, lambda job: job.key.instance)]
    tasks = (each[at : at + together] for each in groups for at in range(0, len(each), together))
    for runs in in_pool((partial(list, map(perform, task)) for task in tasks), workers):
        yield from runs
