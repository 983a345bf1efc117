"""Makes one run, in whichever process or thread it lands."""

import platform
import threading
from functools import cache, lru_cache
from importlib import metadata
from typing import Any, NamedTuple

from bdoa.agents import run_episode
from bdoa.envs.warmup import warm_up
from bdoa.experiments.study.recipes import Player, Recipe, Solver, build, digest_of
from bdoa.experiments.study.seeding import episode_seed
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
    key: Key
    recipe: Recipe
    source: str


class _Bench(threading.local):
    """The last configuration that was built. Per thread, as a Dask worker may have several."""

    def __init__(self) -> None:
        self.digest = ""
        self.built: Player | Solver
        self.description: dict[str, Any]

    def prepare(self, job: Job) -> Player | Solver:
        if self.digest != job.key.configuration:
            built, description = build(job.recipe)
            if digest_of(description) != job.key.configuration:
                raise ValueError("the worker has another policy or bdoa than the study began with")
            if not isinstance(built, Player):
                built(Instance([[1]]))  # loads its code, which the first run's time would hold
            self.digest, self.built, self.description = job.key.configuration, built, description
        return self.built


_BENCH = _Bench()


def perform(job: Job, instance: Instance | None = None) -> Run:
    """Make the run, on `instance` if it was sent along. A failure is returned, not raised."""
    try:
        instance = instance or _load(job.source, job.key.instance)
        built = _BENCH.prepare(job)
        seed = episode_seed(job.key, _BENCH.description)
        if isinstance(built, Player):
            warm_up(job.recipe.variant, instance)
            return _play(job.key, built, instance, seed)
        return _solve(job.key, built, instance, seed)
    except Exception as error:
        _BENCH.digest = ""
        return Run(job.key, _versions(), error=f"{type(error).__name__}: {error}")


def _play(key: Key, player: Player, instance: Instance, seed: int) -> Run:
    episode = run_episode(player.env, player.agent, seed, options={"instance": instance})
    return Run(
        key,
        _versions(),
        cost=episode.cost,
        lower_bound=episode.info.get("lower_bound"),
        seconds=episode.seconds,
        steps=len(episode.actions),
        cover=episode.columns.tolist(),
        trace=trace_of(episode, player.env.operator_names),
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
        raise ValueError(f"{source} has changed since the study began")
    return instance


@cache
def _versions() -> dict[str, str]:
    installed = {
        name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)
    }
    return {"python": platform.python_version(), "platform": platform.platform(), **installed}
