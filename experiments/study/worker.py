"""Makes one run, in whichever process or thread it lands."""

import platform
import threading
from dataclasses import replace
from functools import cache, lru_cache
from importlib import metadata
from typing import Any, cast

from bdoa.agents import run_episode
from bdoa.agents.environment import Layout
from bdoa.agents.episode import users_parts
from bdoa.baselines.named import Solver
from bdoa.envs.warmup import lay_out, warm_up
from bdoa.experiments.study.jobs import Job
from bdoa.experiments.study.keys import key_of
from bdoa.experiments.study.recipes import Recipe, Setup, build, with_factories
from bdoa.experiments.study.store import FinishedRun, Key
from bdoa.experiments.study.trace import trace_of
from bdoa.files import digest_of
from bdoa.problem.protocol import Problem
from bdoa.problem.sources import is_spec, load_problem
from bdoa.user.copies import detach, fresh_copy, seed_loose_streams
from bdoa.user.problems import fingerprint_of

DIED = "the worker process died: a crash, or too little memory"
_PACKAGES = (
    "bdoa",
    "numpy",
    "numba",
    "gymnasium",
    "highspy",
    "pycft",
    "stable-baselines3",
    "torch",
)


class _Bench(threading.local):
    """The last configuration that was built. Per thread, as a Dask worker may have several."""

    def __init__(self) -> None:
        self.digest = ""
        self.recipe: Recipe
        self.built: Setup | Solver

    def prepare(self, job: Job) -> None:
        if self.digest == job.key.configuration:
            return
        self.digest, self.recipe = "", with_factories(job.recipe)
        self.built = build(self.recipe)
        # A user's object comes with the job, and its description may change on the way.
        is_checked = job.stored and not job.recipe.users_objects()
        if is_checked and digest_of(key_of(self.recipe, self.built)) != job.key.configuration:
            raise ValueError("the worker has another policy or bdoa than the study began with")
        self.digest = job.key.configuration


_BENCH = _Bench()


def perform(job: Job) -> FinishedRun:
    try:
        instance = fresh_copy(_problem(job))  # which is the same object if it is ours
        _BENCH.prepare(job)
        recipe, built = _BENCH.recipe, _BENCH.built
        seed = job.key.episode_seed(shared=recipe.seeding == "shared")
        if not isinstance(built, Setup):
            return _solve(job.key, built, instance, seed)
        return _play(job.key, recipe, _afresh(recipe, built, seed), instance, seed)
    except Exception as error:
        _BENCH.digest = ""
        if not job.catching:
            raise
        return FinishedRun(job.key, _versions(), error=f"{type(error).__name__}: {error}")


def _afresh(recipe: Recipe, built: Setup, seed: int) -> Setup:
    """Return new objects if any is the user's, so that no run sees what another left behind."""
    if not (recipe.wrappers or users_parts(*built)):
        return built  # a seeded episode resets all of ours
    if recipe.policy:  # copying it is quicker than loading it again
        recipe = replace(recipe, own=built.agent)
    setup = cast(Setup, build(recipe, seed + 1))  # with other draws than the episode's
    for part, twin in zip(users_parts(*setup), users_parts(*built), strict=True):
        detach(part)
        seed_loose_streams(part, twin, seed)
    return setup


def _play(key: Key, recipe: Recipe, setup: Setup, instance: Problem, seed: int) -> FinishedRun:
    env, agent = setup
    warm_up(env, instance)
    lay_out(env, instance)
    deterministic = None if "deterministic=" in recipe.agent else recipe.deterministic
    options = {"instance": instance}
    episode = run_episode(env, agent, seed, options=options, deterministic=deterministic)
    return FinishedRun(
        key,
        _versions(),
        cost=episode.cost,
        lower_bound=episode.info.get("lower_bound"),
        seconds=episode.seconds,
        steps=len(episode.operators),
        cover=episode.columns.tolist(),
        trace=trace_of(episode, Layout.of(env)),
    )


def _solve(key: Key, solver: Solver, instance: Problem, seed: int) -> FinishedRun:
    answer = solver(instance, **({} if solver.func.__name__ == "greedy" else {"seed": seed}))
    return FinishedRun(
        key,
        _versions(),
        cost=answer.cost if answer.found else None,
        lower_bound=answer.lower_bound,
        seconds=answer.seconds,
        cover=answer.columns.tolist() if answer.found else None,
    )


def _problem(job: Job) -> Problem:
    source, recipe = job.source, job.recipe
    if not isinstance(source, str):
        return source
    factory = recipe.factory(source.partition(":")[0]) if is_spec(source) else None
    return _load(source, job.key.instance, recipe.format, recipe.folder, factory)


@lru_cache(maxsize=1)  # the runs of one instance come together
def _load(source: str, fingerprint: str, format: str | None, folder: str, factory: Any) -> Problem:
    problem = load_problem(source, format, folder, factory)
    if fingerprint_of(problem, source, folder) != fingerprint:
        hint = ": a problem must come out alike each time, so seed what it draws" * bool(factory)
        raise ValueError(f"{source} has changed since the runs were planned{hint}")
    return problem


@cache
def _versions() -> dict[str, str]:
    installed = {
        name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)
    }
    return {"python": platform.python_version(), "platform": platform.platform(), **installed}
