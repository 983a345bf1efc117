"""`solve` against CFT on the weighted OR-Library: both stopped at the value, and both run whole.

The solvers never see a best-known value. The benchmark watches ours from outside. CFT offers only a
time limit, but a seed fixes its course, so it gets the least limit with which it returns the value.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import mean

import numpy as np

from bdoa.experiments.bench import Row
from bdoa.experiments.bench.runs import Job, Run, Selection, run_here
from bdoa.experiments.bench.solvers import with_targets
from bdoa.problem import Instance

_SEEDS = range(5)
_LEAST_SECONDS = 0.25
_FIRST_SHARE = 1 / 64
_BISECTIONS = 4


def weighted(selection: Selection, shuffle: bool = False) -> Iterator[Row]:
    """Our runs to the value have all the seeds; every other run has the first."""
    names, seeds = selection.names(["weighted"]), list(dict.fromkeys(selection.seeds or _SEEDS))
    pairs = with_targets(names)
    jobs = [_jobs(name, seeds) for name in names]
    selection.discard(job for each in jobs for job in each)
    rows = []
    for name, (instance, target), own_jobs in zip(names, pairs, jobs, strict=True):
        given = _shuffled(instance) if shuffle else instance
        rows.append(_row(selection, own_jobs, given, target))
        yield {"instance": name, **rows[-1]}
    totals = {key: _total([row[key] for row in rows]) for key in rows[0]}
    yield {"instance": "total", **totals}
    both = [row for row in rows if row["CFT hits"] and row["our misses"] == 0]
    stopped = ("our seconds to value", "CFT seconds to value")
    yield _ratio("seconds to the value; a miss counts CFT's whole run", rows, *stopped)
    yield _ratio(f"the same on the {len(both)} that both always reach", both, *stopped)
    yield _ratio("seconds of a whole default run", rows, "default seconds", "CFT seconds")
    yield _ratio("whole default runs at the value", rows, "default hits", "CFT hits")


def shuffled(selection: Selection) -> Iterator[Row]:
    return weighted(selection, shuffle=True)


def _jobs(name: str, seeds: Sequence[int]) -> list[Job]:
    kinds = [("cft", "whole"), ("cft", "to-value"), ("highs", "quarter"), ("ours", "whole")]
    once = [Job(solver, kind, name, seeds[0]) for solver, kind in kinds]
    return once + [Job("ours", "to-value", name, seed) for seed in seeds]


def _row(
    selection: Selection, jobs: list[Job], instance: Instance, target: float
) -> dict[str, float | None]:
    cft_whole, cft_stopped, highs_quarter, ours_whole, *races = jobs
    seed = cft_whole.seed
    whole = selection.get(cft_whole, partial(run_here, "cft", instance, seed, None))
    if whole is None or whole.seconds is None:
        raise ValueError(f"{cft_whole.instance}: CFT's time sets the limits, so run cft first")
    limit, quarter = (max(_LEAST_SECONDS, whole.seconds / share) for share in (1, 4))
    stopped = selection.get(cft_stopped, partial(_cft_to_value, instance, target, seed, whole))
    exact = selection.get(highs_quarter, partial(run_here, "highs", instance, seed, quarter))
    ours = partial(run_here, "ours", instance)
    default = selection.get(ours_whole, partial(ours, seed, None))
    found = [selection.get(job, partial(ours, job.seed, limit, target)) for job in races]
    runs = [run for run in found if run]
    times = [run.seconds or 0.0 for run in runs if run.reaches(target)]
    misses = len(runs) - len(times)
    return {
        "CFT seconds": whole.seconds,
        "CFT hits": int(whole.reaches(target)),
        "CFT seconds to value": stopped.seconds if stopped else None,
        "HiGHS hits in a quarter": int(exact.reaches(target)) if exact else None,
        "our runs": len(runs),
        "our hits in a quarter": sum(seconds <= quarter for seconds in times) if runs else None,
        "our misses": misses if runs else None,
        "our seconds to value": mean(times + misses * [limit]) if runs else None,
        "default seconds": default.seconds if default else None,
        "default hits": int(default.reaches(target)) if default else None,
    }


def _cft_to_value(instance: Instance, target: float, seed: int, whole: Run) -> Run:
    """Double the time limit until CFT returns the value, then bisect. Return the quickest hit."""
    if not whole.reaches(target):
        return whole
    quickest, low, high = whole, 0.0, whole.seconds or 0.0
    limit, bisections = _FIRST_SHARE * high, 0
    while bisections <= _BISECTIONS:
        run = run_here("cft", instance, seed, limit)
        if run.reaches(target):
            quickest, high = min(quickest, run, key=lambda hit: hit.seconds or 0.0), limit
        else:
            low = limit
        doubling = 0 < 2 * low < high
        limit = 2 * low if doubling else (low + high) / 2
        bisections += not doubling
    return quickest


def _total(values: list[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return sum(present) if len(present) == len(values) else None


def _ratio(measure: str, rows: list[dict[str, float | None]], ours: str, theirs: str) -> Row:
    own, other = (_total([row[key] for row in rows]) for key in (ours, theirs))
    ratio = other / own if own and other is not None else None
    return {"measure": measure, "ours": own, "CFT": other, "CFT over ours": ratio}


def _shuffled(instance: Instance) -> Instance:
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(instance.n_rows), rng.permutation(instance.n_columns)
    return Instance(instance.matrix[rows][:, columns], instance.costs[columns], name=instance.name)
