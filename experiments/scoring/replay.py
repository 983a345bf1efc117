"""Replays a suite's stored runs, to tell whether they still hold."""

from collections.abc import Mapping
from contextlib import closing
from itertools import groupby
from typing import Any

import numpy as np

from bdoa.experiments.study.runner import make_runs
from bdoa.experiments.study.store import Key, Run
from bdoa.experiments.study.worker import Job
from bdoa.problem import Instance, load
from bdoa.problem.catalogue import find_entry

_PROGRESS_DIGITS = 6
_TOLERANCES = np.array([[2e-6], [0]])  # absolute ones, of the progress and of the costs


def compact(run: Run) -> Run:
    """Return what a suite keeps of a run."""
    assert run.trace
    progress = [round(share, _PROGRESS_DIGITS) for share in run.trace["progress"]]
    return run_of(run.key, progress, run.trace["best_costs"])


def run_of(key: Key, progress: list[float], best_costs: list[float]) -> Run:
    return Run(key, cost=best_costs[-1], trace={"progress": progress, "best_costs": best_costs})


def sample(jobs: list[Job], runs: Mapping[Key, Run], largest: str | None = None) -> list[Job]:
    """Return a job on the `largest` instance, and then one job of each configuration.

    Each is the one that improved most often, since one that never did would replay under any code.
    """

    def telling(candidates: Any) -> Job:
        job: Job = max(candidates, key=lambda job: len(_curve(runs[job.key])[0]))
        return job

    if not jobs:
        return []
    largest = largest or largest_instance(jobs)
    ordered = sorted(jobs, key=lambda job: job.key.configuration)
    each = [telling(own) for _, own in groupby(ordered, lambda job: job.key.configuration)]
    return [telling(job for job in jobs if job.key.instance == largest), *each]


def largest_instance(jobs: list[Job]) -> str:
    """Return the fingerprint of the instance with the most rows. It may have to load them all."""
    sources = {job.key.instance: job.source for job in jobs}
    return max(sources, key=lambda each: (_rows(sources[each]), str(sources[each])))


def replay_exactly(
    jobs: list[Job], runs: Mapping[Key, Run], workers: int | None, progress: bool
) -> bool:
    """Tell whether these jobs give their runs to the last digit, as a renewed suite needs."""
    once = list({job.key: job for job in jobs}.values())
    title = "sampling" if progress and once else None
    with closing(make_runs(once, workers, title=title)) as replayed:
        return all(run.error is None and compact(run) == runs[run.key] for run in replayed)


def first_stale(jobs: list[Job], runs: Mapping[Key, Run], workers: int | None) -> Job | None:
    """Make these jobs' runs again, and return the first job whose run comes out otherwise."""
    by_key = {job.key: job._replace(stored=False) for job in jobs}  # so that an error is raised
    with closing(make_runs(list(by_key.values()), workers)) as replayed:
        for run in replayed:
            now, then = _curve(compact(run)), _curve(runs[run.key])
            # The last digits of real costs may differ between processors.
            if now.shape != then.shape or not np.allclose(now, then, 1e-9, _TOLERANCES):
                return by_key[run.key]
    return None


def _curve(run: Run) -> Any:
    assert run.trace
    return np.array([run.trace["progress"], run.trace["best_costs"]])


def _rows(source: str | Instance) -> int:
    entry = find_entry(source) if isinstance(source, str) else None
    return entry.n_rows if entry else load(source).n_rows
