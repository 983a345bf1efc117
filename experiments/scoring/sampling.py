"""Which of a suite's runs are replayed, to tell whether all still hold."""

from collections.abc import Iterable, Mapping
from itertools import groupby

from bdoa.experiments.study.jobs import Job
from bdoa.experiments.study.store import FinishedRun, Key
from bdoa.problem.catalogue import find_entry
from bdoa.problem.sources import is_spec, load_problem


def sample(
    jobs: list[Job], runs: Mapping[Key, FinishedRun], largest: str | None = None
) -> list[Job]:
    """Return a job on the `largest` instance, and then one job of each configuration.

    Each is the one that improved most often, since one that never did would replay under any code.
    """

    def telling(candidates: Iterable[Job]) -> Job:
        return max(candidates, key=lambda job: len((runs[job.key].trace or {})["progress"]))

    if not jobs:
        return []
    largest = largest or largest_instance(jobs)
    ordered = sorted(jobs, key=lambda job: job.key.configuration)
    each = [telling(own) for _, own in groupby(ordered, lambda job: job.key.configuration)]
    return [telling(job for job in jobs if job.key.instance == largest), *each]


def largest_instance(jobs: list[Job]) -> str:
    """Return the fingerprint of the instance with the most rows. It may have to load them all."""
    first = {job.key.instance: job for job in jobs}
    return max(first, key=lambda each: (_rows(first[each]), str(first[each].source)))


def _rows(job: Job) -> int:
    """A user's problem has none, since the search takes the same ways at any size."""
    if not isinstance(source := job.source, str) or is_spec(source):
        return 0
    return int(getattr(find_entry(source) or load_problem(source, job.recipe.format), "n_rows", 0))
