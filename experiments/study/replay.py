"""Tells whether stored runs still hold, by making a few of them again.

A key holds a user's module, but not what that imports, reads or draws from outside.
"""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from bdoa.experiments.study.jobs import Case, Configuration, Job, distinct
from bdoa.experiments.study.recipes import env_of
from bdoa.experiments.study.store import FinishedRun, Key, Store
from bdoa.user.classes import is_ours

Make = Callable[[list[Job]], Generator[FinishedRun, None, None]]

# The parts of a trace that are compared, with the most that rounding changes them.
_COMPARED = {"progress": 2e-6, "best_costs": 0, "choices": 0, "exploration": 0.11}
_WITNESS_SEED, _WITNESS_STEPS, _WITNESS_WORK = -1, 24, 2000


def first_stale(jobs: list[Job], runs: Mapping[Key, FinishedRun], make: Make) -> Job | None:
    """Make these jobs' runs again, and return the first job whose run comes out otherwise."""
    by_key = {job.key: job for job in jobs}
    with closing(make(distinct(jobs))) as replayed:
        for run in replayed:
            if run.error is not None:
                raise ValueError(f"a stored run cannot be checked: it now fails with {run.error}")
            if not _is_same(run, runs[run.key]):
                return by_key[run.key]
    return None


def still_holds(store: Store, configurations: Iterable[list[Job]], make: Make) -> bool:
    """Replay a few stored runs of each configuration, which is given as a list of its jobs."""
    few: list[Job] = []
    runs: dict[Key, FinishedRun] = {}
    for jobs in configurations:
        checks = _witnesses(jobs) if _is_timed(jobs) else {job.key: job for job in jobs}
        if kept := store.succeeded(checks):
            # The oldest run is the likeliest to be stale, and so is always among them.
            for run in store.find({kept[0], kept[len(kept) // 2], kept[-1]}):
                few.append(checks[run.key])
                runs[checks[run.key].key] = run
    return first_stale(few, runs, make) is None


def add_witnesses(store: Store, configurations: Iterable[list[Job]], make: Make) -> None:
    """Store a witness for each timed configuration that has none yet."""
    for jobs in filter(_is_timed, configurations):
        if not store.succeeded(witnesses := _witnesses(jobs)):
            key, job = next(iter(witnesses.items()))
            for run in make([job]):
                store.add(replace(run, key=key))


def _witnesses(jobs: list[Job]) -> dict[Key, Job]:
    """Return the short runs that may stand in for timed runs, which do not replay.

    A witness has counted steps. It is stored with their configuration, under a seed of its own.
    """
    recipe = jobs[0].recipe
    counted = {**recipe.arguments, "time_limit": None, "iterations": _WITNESS_STEPS}
    recipe = replace(recipe, arguments=counted, wrappers=[*recipe.wrappers, _count])
    witness = Configuration.of(recipe, stored=False)._replace(catching=True)
    return {
        job.key._replace(seed=_WITNESS_SEED): witness.job(Case(job.source, job.key.instance, 0))
        for job in jobs
    }


def _is_timed(jobs: list[Job]) -> bool:
    recipe = jobs[0].recipe
    return recipe.arguments.get("time_limit") is not None or bool(_timed_operators(env_of(recipe)))


def _timed_operators(env: Any) -> list[object]:
    """On BDOAPlus-v1, a user's operator that declares no `work` is charged its time."""
    own = env.unwrapped
    operators = () if own.variant.record.loop == "paper" else own.settings.operators
    pairs = zip(operators, own.profile.compiled, strict=False)
    users = [each for each, is_compiled in pairs if not (is_ours(each) or is_compiled)]
    return [each for each in users if getattr(each, "work", None) is None]


def _count(env: Any) -> Any:
    """Give those operators a `work`. Each run has its own copies of them."""
    for operator in _timed_operators(env):
        vars(operator)["work"] = _WITNESS_WORK
    return env


def _is_same(now: FinishedRun, then: FinishedRun) -> bool:
    assert now.trace
    assert then.trace
    for name in _COMPARED.keys() & then.trace.keys():
        made, kept = np.array(now.trace[name], float), np.array(then.trace[name], float)
        # The last digits of real costs may differ between processors.
        if made.shape != kept.shape or not np.allclose(made, kept, 1e-9, _COMPARED[name], True):
            return False
    return then.cover in (None, now.cover)
