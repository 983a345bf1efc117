"""Plays tasks by a forecast, and keeps each step as an example for the next fit."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from bdoa.agents.environment import make_env
from bdoa.agents.forecast.agent import Forecaster
from bdoa.agents.forecast.model import Model, Sharpness
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.forecast.tasks import draw_task
from bdoa.arrays import Floats
from bdoa.envs.records import Table
from bdoa.envs.sources import Playlist
from bdoa.files import atomic_path
from bdoa.measures import magnitude
from bdoa.problem.sources import Source
from bdoa.user.copies import fresh_copy
from bdoa.user.streams import borrowed_streams

# A task is played from one start with each of these, in random pairs.
POWERS = {"early": (0.0, 8.0, 30.0, 120.0), "late": (1.5, 3.0, 6.0, 12.0)}
_AT_RANDOM = 0.02  # the share of steps, so that no repair is written off for good
_NAMELESS = 0.25  # the share of drawn tasks in which no repair is known
# Times the root of the population, it ends a drawn task. Else large ones would take all the time.
_MOST_WORK = 50_000
# After so many steps, only some of those without a gain are kept, down to this share.
_ALL_KEPT, _LEAST_KEPT = 12, 0.1
_GAP_SHIFT = 0.5  # in %. A task whose gaps are far below it counts less for the sharpness


class Examples(NamedTuple):
    """For each kept step: the chosen repair's record, its gain in %, and the steps it stands for.

    `losses` has an entry for each task, field of `POWERS` and value: how much that play's primal
    integral exceeds the mean of the task's plays, as a share of this mean.
    """

    rows: NDArray[np.float16]
    gains: NDArray[np.float32]
    weights: NDArray[np.float32]
    losses: Floats


class Stage(NamedTuple):
    """A run, and its instances as they were loaded. Without any, each task is drawn at random."""

    config: TrainingConfig
    sources: list[Source]


class _Step(NamedTuple):
    """The chosen repair's record, and the best cost before and after its step."""

    record: Table
    before: float
    after: float


def write_examples(
    path: Path, stage: Stage, model: Model, seed: Sequence[int], steps: float
) -> None:
    """Play whole tasks, for at least so many steps."""
    rng, parts = np.random.default_rng(seed), []
    with borrowed_streams(int(rng.integers(2**32))):
        while steps > 0:
            examples, taken = _play_task(stage, model, rng)
            parts.append(examples)
            steps -= taken
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, **joined(parts)._asdict())


def read_examples(path: Path) -> Examples:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return Examples(**arrays)
    except (BadZipFile, EOFError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}): delete it, and resume") from None


def joined(parts: Sequence[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def best_sharpness(losses: Floats) -> Sharpness:
    best = losses.mean(axis=0).argmin(axis=1)
    return Sharpness(*(values[at] for values, at in zip(POWERS.values(), best, strict=True)))


def _play_task(stage: Stage, model: Model, rng: np.random.Generator) -> tuple[Examples, int]:
    """Return the examples of a task's plays, and the number of their steps."""
    is_drawn = not stage.sources
    task = (
        draw_task(rng) if is_drawn else stage.config.env_arguments() | {"instance": stage.sources}
    )
    instance = {"instance": Playlist(task.pop("instance")).draw(rng)}
    seed, nameless = int(rng.integers(2**32)), is_drawn and rng.random() < _NAMELESS
    orders = np.array([rng.permutation(len(values)) for values in POWERS.values()])
    plays: list[list[_Step]] = []
    for powers in np.take_along_axis(np.array([*POWERS.values()]), orders, 1).T.tolist():
        env: Any = make_env(stage.config.env_id, fresh_copy(task) | instance).unwrapped
        places = [None if nameless else model.place_of(each) for each in env.profile.operators]
        forecaster = Forecaster(model, places, env.settings.population, env.feature_names)
        forecaster.sharpness, forecaster.curiosity = Sharpness(*powers), 0.0  # low powers explore
        steps: Iterator[_Step] = _steps(env, forecaster, seed, rng)
        if is_drawn:
            steps = islice(steps, len(plays[0])) if plays else _within_work(steps, env)
        plays.append(list(steps))
    losses = _losses(plays)[orders.argsort(axis=1)]
    return Examples(*_labelled(plays, rng), losses[None]), sum(map(len, plays))


def _within_work(steps: Iterator[_Step], env: Any) -> Iterator[_Step]:
    for step in steps:
        yield step
        if env.search.work > _MOST_WORK * math.sqrt(env.settings.population):
            return


def _labelled(plays: list[list[_Step]], rng: np.random.Generator) -> tuple[Any, Any, Any]:
    steps = [step for play in plays for step in play]
    gains = np.array([100 * (step.before - step.after) / magnitude(step.before) for step in steps])
    ages = np.concatenate([np.arange(1, len(play) + 1) for play in plays])
    chances = np.where(gains > 0, 1, np.clip(_ALL_KEPT / ages, _LEAST_KEPT, 1))
    kept = rng.random(len(chances)) < chances
    rows = np.array([step.record for step in steps], np.float16)
    return rows[kept], gains[kept].astype(np.float32), (1 / chances[kept]).astype(np.float32)


def _losses(plays: list[list[_Step]]) -> Floats:
    least = min(play[-1].after for play in plays)
    areas = (sum(step.before - least for step in play[1:]) / len(play) for play in plays)
    gaps = np.array([100 * area / magnitude(least) for area in areas])
    return np.asarray((gaps - gaps.mean()) / (gaps.mean() + _GAP_SHIFT))


def _steps(
    env: Any, forecaster: Forecaster, seed: int, rng: np.random.Generator
) -> Iterator[_Step]:
    (observation, info), ended = env.reset(seed=seed), False
    draws = random.Random(int(rng.integers(2**32)))
    actions = range(env.action_space.n)
    while not ended:
        weights, before = forecaster.weigh(observation), info["best_cost"]
        (action,) = draws.choices(actions, None if draws.random() < _AT_RANDOM else weights)
        observation, _, ended, _, info = env.step(action)
        yield _Step(forecaster.recorder.table[action].copy(), before, info["best_cost"])
