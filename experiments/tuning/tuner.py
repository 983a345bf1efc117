"""Optuna proposes candidates, a race judges them, and fresh runs check the winner."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from bdoa.agents.environment import Layout, Wrap
from bdoa.agents.training.defaults import defaults_for
from bdoa.arrays import Floats
from bdoa.checks import check_count, check_range
from bdoa.experiments.study.recipes import Recipe, env_of, for_problems
from bdoa.experiments.study.runner import JobRunner
from bdoa.experiments.study.statistics import ratio_estimate
from bdoa.experiments.study.store import open_store
from bdoa.experiments.tuning.cases import Cases
from bdoa.experiments.tuning.options import OptionSpace
from bdoa.experiments.tuning.race import Judge, Race
from bdoa.experiments.tuning.schedules import FORMS, Schedules
from bdoa.ids import MAIN, format_of
from bdoa.interrupts import sigterm_as_ctrl_c
from bdoa.problem.sources import Source, each_source
from bdoa.terminal import progress_bar

if TYPE_CHECKING:
    from optuna import Study

_Space = OptionSpace | Schedules
_OPENING = "opening:"
# Trials that race together. It does not follow the number of cores, or the result would too.
_HEAT = 8
_FIRST_RUNS = 32  # before any is dropped
_RUNS_TOGETHER = 16
_FINALISTS = 6
_FINAL, _CHECK = 4, 2  # times the runs of a trial


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` found.

    Attributes:
        spec: the best candidate, for `make_agent`, `score` or a study file.
        default: the spec as it was given, or `uniform` where that is no agent by itself.
        ratio, low, high: the primal integral of `spec` over that of `default`, with its 95%
            interval. These runs took no part in the search.
        fresh: whether their instances took none either. Else only their seeds were new.
        edges: for each option whose value lies at the edge of its range, a sentence that says so.
        trials: each candidate's `runs` and `primal_integral` in the search, the best first.
        failed: the error of each candidate that was dropped because it failed.
        verdict: all of this in a few sentences.
    """

    spec: str
    default: str
    ratio: float
    low: float
    high: float
    fresh: bool
    edges: dict[str, str]
    trials: pd.DataFrame = field(repr=False)
    failed: dict[str, str] = field(repr=False)
    verdict: str = field(repr=False)


def tune(
    spec: str,
    *,
    space: Mapping[str, tuple[float, float] | list[Any]] | None = None,
    env_id: str = MAIN.env_id,
    env_kwargs: Mapping[str, Any] | None = None,
    instances: Sequence[Source] | Source | None = None,
    trials: int | None = None,
    runs: int = 256,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    wrappers: Sequence[Wrap | str] = (),
) -> Tuning:
    """Search for the options that give an agent the lowest primal integral.

    Args:
        spec: as for `make_agent`. The options in it stay as they are, unless `space` names them.
            `static` searches rings, mixtures and sequences of the env's operators. `sequence`,
            `mixture`, `stay` and `fixed` search their own kind. Operators in such a spec make it
            the default to beat, and do not narrow the search.
        space: for each option, a tuple with the ends of its range or a list of choices. It amends
            the `search_space` of a `Bandit`. A range is logarithmic if it is positive and spans a
            factor of 10. It is of whole numbers if its ends are, unless it is (0, 1) or the default
            is a float.
        env_id, env_kwargs: the env and its arguments.
        instances: families such as `gen-mixed-small`, names, paths, folders, globs or problems.
            By default they are drawn from the families that `bdoa train` takes for this env.
        trials: the number of candidates, by default 40, and 96 for a schedule.
        runs: the most runs of a trial. The best few get four times as many, and the check twice.
        seed: fixes the result, unless the env has a time limit.
        store: an SQLite file that keeps the runs, so that a second call resumes.
        jobs: the number of processes, by default one per core.
        scheduler: the address of a Dask cluster, to use in their place.
        progress: shows a bar on stderr.
        wrappers: as for `evaluate`. With a `store`, they must be given by name.
    """
    if not isinstance(spec, str):
        raise ValueError(f'tune takes a spec, such as "ucb" or "__main__.MyAgent", not {spec!r}')
    check_count("runs", runs, 1)
    check_range("seed", check_count("seed", seed, 0), 0, 2**32 - 1)
    if jobs is not None and check_count("jobs", jobs, 1) and scheduler:
        raise ValueError("jobs counts local processes, so it cannot go with a scheduler")
    if "instance" in (arguments := dict(env_kwargs or {})):
        raise ValueError("give instances apart from the env's options")
    _optuna()
    bare = Recipe(env_id, arguments, seeding="per-instance", wrappers=wrappers)
    format = format_of(env_id)
    sources = each_source(
        defaults_for(env_id).instances if instances is None else instances, format
    )
    bare = for_problems(bare, sources, format)
    opening = _OPENING * spec.startswith(_OPENING)
    searched = _space_of(spec.removeprefix(opening), space, Layout.of(env_of(bare)))
    trials = searched.trials if trials is None else check_count("trials", trials, 1)
    cases = Cases(sources, seed, format)

    search_runs = (len(searched.first) + trials) * runs
    total = search_runs + (_FINALISTS * (_FINAL - 1) + 2 * _CHECK) * runs
    with ExitStack() as stack:
        stack.enter_context(sigterm_as_ctrl_c())
        opened = None if store is None else stack.enter_context(open_store(store, create=True))
        judge = Judge(bare, opening, JobRunner(jobs, scheduler, _RUNS_TOGETHER, store=opened))
        with suppress(ArithmeticError):  # at one end of a range, which drops only its like
            judge.enter([searched.default, *searched.first, *searched.extremes()])
        judge.show = stack.enter_context(
            progress_bar(f"tuning {spec}" if progress else None, 0, total)
        )
        race = Race(judge)
        for tried in _search(searched, race, cases, trials, runs, seed):
            judge.advance_to(tried * runs)
        finalists = list(race.standings().index[:_FINALISTS])
        if opening + searched.default == spec and searched.default not in race.values:
            finalists.append(searched.default)  # only now, so that it does not steer the search
        race.run(finalists, cases.for_tuning(_FINAL * runs), runs)
        judge.advance_to(total - 2 * _CHECK * runs)
        tuning = _checked(searched, race, cases, _CHECK * runs)
        judge.advance_to(total)
    return tuning


def _space_of(spec: str, space: Mapping[str, Any] | None, layout: Layout) -> _Space:
    if not isinstance(space, Mapping | None):
        raise ValueError(f'space is a dict such as {{"rate": (0.01, 1.0)}}, not {space!r}')
    if spec.partition(":")[0] not in FORMS:
        return OptionSpace(spec, space or {})
    if space:
        raise ValueError(f"{spec} takes no space: its search covers all of the env's operators")
    return Schedules(spec, layout)


def _optuna() -> Any:
    try:
        with warnings.catch_warnings():  # in a notebook, about a bar of Optuna's that we never show
            warnings.filterwarnings("ignore", "IProgress not found")
            import optuna
    except ImportError:
        raise ImportError('tuning needs Optuna: in the clone, run pip install ".[tune]"') from None
    return optuna


def _new_study(seed: int, starts: Sequence[dict[str, Any]] = ()) -> "Study":
    """Queue the `starts`. Optuna counts them as startup trials, so a random heat is added."""
    optuna = _optuna()
    sampler = optuna.samplers.TPESampler(n_startup_trials=len(starts) + _HEAT, seed=seed)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)  # it would announce the study
    try:
        study: Study = optuna.create_study(sampler=sampler)
    finally:
        optuna.logging.set_verbosity(verbosity)
    for start in starts:
        study.enqueue_trial(start)
    return study


def _search(
    space: _Space, race: Race, cases: Cases, trials: int, runs: int, seed: int
) -> Iterator[int]:
    """Race the trials in heats. After each, yield the number of candidates so far."""
    shared, starts = cases.for_tuning(runs), []

    def traces(specs: list[str]) -> dict[str, list[Any]]:
        """One spec gets all cases, and several get those of a race's first round."""
        return race.judge.traces(specs, shared[: _FIRST_RUNS if specs[1:] else None])

    if space.first:
        race.run(space.first, shared, _FIRST_RUNS)
        if race.leader:
            starts = space.starts(list(race.standings().index), race.judge.steps, traces)
    study = _new_study(seed, starts)
    for done in range(0, trials, _HEAT):
        heat = [study.ask() for _ in range(min(_HEAT, trials - done))]
        specs = [space.suggest(trial) for trial in heat]
        race.run(specs, shared, _FIRST_RUNS)
        values = race.standings()["primal_integral"]
        for trial, spec in zip(heat, specs, strict=True):
            # The sampler passes over a failed trial, and would go on proposing its like.
            study.tell(trial, values.get(spec, math.inf))
        yield len(space.first) + done + len(heat)


def _checked(space: _Space, race: Race, cases: Cases, runs: int) -> Tuning:
    judge = race.judge
    check, fresh = cases.for_check(runs)
    judge.references.clear()
    found: dict[str, Floats] = {}
    while (winner := race.leader) not in found:
        if winner is None:
            spec, error = next(iter(judge.failed.items()))
            raise ValueError(f"no candidate is left: a run of {spec} failed with {error}")
        found = judge.integrals([winner, space.default], check)
        race.drop_failed()
    values = pd.DataFrame({space.default: math.nan} | found)
    instances = [case.fingerprint for case in check]
    values = values.groupby(instances).mean() if fresh else values
    ratio = low = high = math.nan
    if space.default in found:
        ratio, low, high = ratio_estimate(values[winner], values[space.default])
    best, default = judge.opening + winner, judge.opening + space.default
    where = f"{len(values)} fresh instances" if fresh else "new seeds of the same instances"
    interval = f", with a 95% interval of {low:.2f} to {high:.2f}" * math.isfinite(high)
    verdict = f"On {where}, the best spec's primal integral is {ratio:.2f} times that of {default}"
    verdict += f"{interval}."
    if best == default:
        verdict = f"No trial did better than {default} itself."
    elif space.default not in found:
        verdict = f"There is no ratio, since {default} itself failed."
    edges = space.edges(winner)
    failed = {judge.opening + spec: error for spec, error in judge.failed.items()}
    dropped = (f"{spec} is dropped, as it failed with {error}" for spec, error in failed.items())
    verdict = "\n".join([*dropped, *(f"{each}." for each in edges.values()), verdict])
    trials = race.standings().rename(index=lambda spec: judge.opening + spec)
    return Tuning(best, default, ratio, low, high, fresh, edges, trials, failed, verdict)
