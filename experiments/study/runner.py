"""The one runner: makes runs in this process, in several, or on a cluster."""

import os
import pickle
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from joblib import cpu_count

from bdoa.checks import check_count
from bdoa.experiments.study.planning import Expansion, expand_study
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.spec import read_study
from bdoa.experiments.study.store import Key, Run, open_store
from bdoa.experiments.study.worker import DIED, Job, perform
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
    return run_expansion(expansion, store, workers=workers, scheduler=scheduler, progress=progress)


def run_expansion(
    expansion: Expansion,
    store: str | os.PathLike[str],
    *,
    workers: int | None,
    progress: bool,
    scheduler: str | None = None,
    together: int = 1,
    known: Iterable[Key] = (),
) -> Tally:
    """Make the runs that are neither in the store nor `known` from elsewhere."""
    with sigterm_as_ctrl_c(), open_store(store, create=True) as opened:
        opened.set_plan(expansion.plan, expansion.descriptions)
        done, every = opened.succeeded().union(known), expansion.jobs()
        jobs = [job for job in every if job.key not in done]
        reused, errors = len(every) - len(jobs), []
        title = expansion.plan.title if progress else None
        with closing(make_runs(jobs, workers, scheduler, together, title, reused)) as runs:
            for run in runs:
                opened.add(run)
                if run.error is not None:
                    errors.append(run.error)
    for path in expansion.changed_files():
        warnings.warn(
            f"{path} changed while the study ran. If a class reads it, the runs are of two "
            "versions of it. They are made anew next time",
            stacklevel=2,
        )
    return Tally(reused, len(jobs), errors)


def make_runs(
    jobs: list[Job],
    workers: int | None,
    scheduler: str | None = None,
    together: int = 1,
    title: str | None = None,
    done: int = 0,
    renew: bool = True,
) -> Generator[Run, None, None]:
    """Yield the jobs' runs as they end. With a `title`, a bar shows the progress from `done` on.

    A process takes up to `together` runs of one instance at a time, and returns them at once.
    A caller that comes many times with the same code calls `renew_workers` itself, once.
    """
    if workers is not None:
        check_count("workers", workers, 1)
    if scheduler is None:
        workers = workers or cpu_count()
        if renew and workers > 1:
            renew_workers(job.recipe for job in jobs)
        # A pool of another size would lose some of the workers that the caller means to keep.
        runs = _run_locally(jobs, min(workers, max(2, len(jobs))) if renew else workers, together)
    else:
        from bdoa.experiments.study.cluster import run_on_cluster

        runs = run_on_cluster(jobs, scheduler)
    with closing(runs), progress_bar(title, done, done + len(jobs)) as move:
        for count, run in enumerate(runs, done + 1):
            yield run
            move(count)


def renew_workers(recipes: Iterable[Recipe]) -> None:
    if any(recipe.users_code() for recipe in recipes):
        renew_pool()


def run_tasks(tasks: Sequence[Callable[[], object]], workers: int, title: str) -> None:
    """Do work that keeps its own results, such as trainings, in the processes of the runs."""
    with progress_bar(title if tasks else None, 0, len(tasks)) as move:
        for count, _ in enumerate(in_pool(tasks, workers), 1):
            move(count)


def _run_locally(jobs: list[Job], workers: int, together: int) -> Generator[Run, None, None]:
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
                    if not job.stored:
                        raise OSError(DIED) from None
                    yield Run(key, error=DIED)


def _in_processes(jobs: list[Job], workers: int, together: int) -> Iterator[Run]:
    groups = [list(group) for _, group in groupby(jobs, lambda job: job.key.instance)]
    tasks = (each[at : at + together] for each in groups for at in range(0, len(each), together))
    for runs in in_pool((partial(list, map(perform, task)) for task in tasks), workers):
        yield from runs
