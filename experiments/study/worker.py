"""Makes one run, in whichever process or thread it lands."""

import platform
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache, lru_cache
from importlib import metadata
from typing import NamedTuple, cast

from bdoa.agents import run_episode
from bdoa.agents.episode import users_parts
from bdoa.envs.warmup import lay_out, warm_up
from bdoa.experiments.study.keys import describe, digest_of
from bdoa.experiments.study.recipes import Player, Recipe, Solver, build, with_factories
from bdoa.experiments.study.store import Key, Run
from bdoa.experiments.study.trace import trace_of
from bdoa.problem import Instance, load
from bdoa.problem.errors import listed
from bdoa.user.classes import option_files
from bdoa.user.copies import detach, seed_loose_streams
from bdoa.user.state import live_digest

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


class Job(NamedTuple):
    """A run to make. Only one that is `stored` has a key that describes its configuration."""

    key: Key
    recipe: Recipe
    source: str | Instance
    stored: bool


class _Bench(threading.local):
    """The last configuration that was built. Per thread, as a Dask worker may have several."""

    def __init__(self) -> None:
        self.digest = ""
        self.recipe: Recipe
        self.built: Player | Solver
        self.is_new = False

    def prepare(self, job: Job) -> None:
        self.is_new = self.digest != job.key.configuration
        if self.is_new:
            self.digest, self.recipe = "", with_factories(job.recipe)
            self.built = build(self.recipe)
            # A script's object travels with its class, whose digest changes on the way.
            is_checked = job.stored and not any(
                type(each).__module__ == "__main__" for each in job.recipe.users_code()
            )
            if is_checked and digest_of(describe(self.recipe, self.built)) != job.key.configuration:
                raise ValueError("the worker has another policy or bdoa than the study began with")
            self.digest = job.key.configuration


_BENCH = _Bench()


def perform(job: Job, on_cluster: bool = False) -> Run:
    """Make the run. A failure is returned if the run is to be stored, and else raised."""
    try:
        source = job.source
        instance = _load(source, job.key.instance) if isinstance(source, str) else source
        _BENCH.prepare(job)
        recipe, built = _BENCH.recipe, _BENCH.built
        if on_cluster:
            _check_files(recipe)
        seed = job.key.episode_seed(shared=recipe.seeding == "shared")
        if not isinstance(built, Player):
            return _solve(job.key, built, instance, seed)
        with _watching_shared_state(recipe) if _BENCH.is_new else nullcontext():
            return _play(job.key, recipe, _afresh(recipe, built, seed), instance, seed)
    except Exception as error:
        _BENCH.digest = ""
        if not job.stored:
            raise
        return Run(job.key, _versions(), error=f"{type(error).__name__}: {error}")


def _check_files(recipe: Recipe) -> None:
    """A class opens this machine's copies of the files that its options name."""
    for spec, own in recipe.classes.items():
        here = option_files(spec, recipe.factory(spec), recipe.folder)
        # One file may be found from several folders, here or there.
        if [*dict.fromkeys(here.values())] != [*dict.fromkeys(own.files.values())]:
            names = listed(sorted({path.name for path in (*here, *own.files)}))
            raise ValueError(
                f"the worker's files for {spec} ({names}) are not those with which the runs were "
                "planned: copy them to each worker"
            )


def _afresh(recipe: Recipe, built: Player, seed: int) -> Player:
    """Return new objects if any is the user's, so that no run sees what another left behind."""
    if not (recipe.wrappers or users_parts(*built)):
        return built  # a seeded episode resets all of ours
    if recipe.policy:  # copying it is quicker than loading it again
        recipe = replace(recipe, own=built.agent)
    player = cast(Player, build(recipe, seed + 1))  # with other draws than the episode's
    for part, twin in zip(users_parts(*player), users_parts(*built), strict=True):
        detach(part)
        seed_loose_streams(part, twin, seed)
    return player


@contextmanager
def _watching_shared_state(recipe: Recipe) -> Iterator[None]:
    """Warn if a run changes what no copy can keep apart: a global, a closure or its class."""
    shared = recipe.users_code()
    before = live_digest(shared)
    yield
    if live_digest(shared) != before:
        warnings.warn(
            "a run changed a global, a closure or a class attribute of your code, which later runs "
            "see. Unless that is a mere log or cache, results depend on the order of the runs "
            "and on the number of workers: keep the state in `self`",
            stacklevel=1,
        )


def _play(key: Key, recipe: Recipe, player: Player, instance: Instance, seed: int) -> Run:
    env, agent = player
    warm_up(env, instance)
    lay_out(env, instance)
    deterministic = None if "deterministic=" in recipe.agent else recipe.deterministic
    options = {"instance": instance}
    episode = run_episode(env, agent, seed, options=options, deterministic=deterministic)
    return Run(
        key,
        _versions(),
        cost=episode.cost,
        lower_bound=episode.info.get("lower_bound"),
        seconds=episode.seconds,
        steps=len(episode.actions),
        cover=episode.columns.tolist(),
        trace=trace_of(episode, env.get_wrapper_attr("operator_names")),
    )


def _solve(key: Key, solver: Solver, instance: Instance, seed: int) -> Run:
    answer = solver(instance, **({} if solver.func.__name__ == "greedy" else {"seed": seed}))
    return Run(
        key,
        _versions(),
        cost=answer.cost if answer.found else None,
        lower_bound=answer.lower_bound,
        seconds=answer.seconds,
        cover=answer.columns.tolist() if answer.found else None,
    )


@lru_cache(maxsize=1)  # the runs of one instance come together
def _load(source: str, fingerprint: str) -> Instance:
    instance = load(source)
    if instance.fingerprint != fingerprint:
        raise ValueError(f"{source} has changed since the runs were planned")
    return instance


@cache
def _versions() -> dict[str, str]:
    installed = {
        name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)
    }
    return {"python": platform.python_version(), "platform": platform.platform(), **installed}
