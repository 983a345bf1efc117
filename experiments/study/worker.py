"""Makes one run, in whichever process or thread it lands."""

import copy
import platform
import threading
from functools import cache, lru_cache
from importlib import metadata
from typing import NamedTuple

from bdoa.agents import Agent, run_episode
from bdoa.envs.warmup import warm_up
from bdoa.experiments.study.keys import describe, digest_of
from bdoa.experiments.study.recipes import Player, Recipe, Solver, build
from bdoa.experiments.study.store import Key, Run
from bdoa.experiments.study.trace import trace_of
from bdoa.problem import Instance, load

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
        self.built: Player | Solver

    def prepare(self, job: Job) -> Player | Solver:
        if self.digest != job.key.configuration:
            built = build(job.recipe)
            if job.stored and digest_of(describe(job.recipe, built)) != job.key.configuration:
                raise ValueError("the worker has another policy or bdoa than the study began with")
            self.digest, self.built = job.key.configuration, built
        return self.built


_BENCH = _Bench()


def perform(job: Job) -> Run:
    """Make the run. A failure is returned if the run is to be stored, and else raised."""
    try:
        source = job.source
        instance = _load(source, job.key.instance) if isinstance(source, str) else source
        built = _BENCH.prepare(job)
        seed = job.key.episode_seed(shared=job.recipe.seeding == "shared")
        if isinstance(built, Player):
            return _play(job, built, instance, seed)
        return _solve(job.key, built, instance, seed)
    except Exception as error:
        _BENCH.digest = ""
        if not job.stored:
            raise
        return Run(job.key, _versions(), error=f"{type(error).__name__}: {error}")


def copy_of(agent: Agent) -> Agent:
    """Return a copy, so that no run sees what another left behind, or else the agent itself."""
    try:
        return copy.deepcopy(agent)
    except Exception:  # it holds a file, a lock or the like
        return agent


def _play(job: Job, player: Player, instance: Instance, seed: int) -> Run:
    env, agent = player
    warm_up(env, instance)
    agent = agent if job.recipe.own is None else copy_of(agent)
    episode = run_episode(env, agent, seed, options={"instance": instance})
    return Run(
        job.key,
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
