"""A job is one configuration on one case. Whatever makes runs first makes its jobs here."""

import secrets
from collections.abc import Iterable
from typing import Any, NamedTuple

from bdoa.experiments.study.keys import key_of, on_base_id
from bdoa.experiments.study.recipes import Recipe, Setup, build, with_classes
from bdoa.experiments.study.store import Key
from bdoa.files import digest_of
from bdoa.problem.protocol import Problem

_BUDGET = ("iterations", "time_limit")  # which the primal integral of a run depends on


class Case(NamedTuple):
    """An instance and a seed. A worker loads an instance itself if `source` is text."""

    source: str | Problem
    fingerprint: str
    seed: int


class Job(NamedTuple):
    """A run to make. Only one that is `stored` has a key that describes its configuration.

    If it is `catching`, a failure is returned as a run with an `error`, and else it is raised.
    """

    key: Key
    recipe: Recipe
    source: str | Problem
    stored: bool
    catching: bool


class Configuration(NamedTuple):
    recipe: Recipe
    description: dict[str, Any]
    digest: str
    stored: bool
    catching: bool

    @classmethod
    def of(cls, recipe: Recipe, stored: bool) -> "Configuration":
        """Build a recipe once, so that a mistake in it shows before any run."""
        if stored and recipe.own is not None:
            raise ValueError("a store cannot tell agent objects apart: name a policy or a class")
        if stored and (any(map(callable, recipe.wrappers)) or recipe.deterministic is not None):
            raise ValueError("a store's keys hold no `deterministic`, and wrappers only by name")
        recipe = with_classes(on_base_id(recipe) if stored else recipe)
        built = build(recipe)
        # Without a store it may hold any object, and needs only to be told from the others.
        unique: dict[str, Any] = {"token": secrets.token_hex(), "seeding": recipe.seeding}
        if isinstance(built, Setup):
            settings = built.env.unwrapped.get_wrapper_attr("settings")
            unique["settings"] = {name: vars(settings)[name] for name in _BUDGET}
        description = key_of(recipe, built) if stored else unique
        return cls(recipe, description, digest_of(description), stored, catching=stored)

    def job(self, case: Case) -> Job:
        key = Key(self.digest, case.fingerprint, case.seed)
        return Job(key, self.recipe, case.source, self.stored, self.catching)


def distinct(jobs: Iterable[Job]) -> list[Job]:
    return list({job.key: job for job in jobs}.values())
