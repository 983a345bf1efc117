"""Plays tasks by a forecast, and keeps each step as an example for the next fit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from bdoa.agents.forecast.model import Model, Sharpness
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.forecast.pupil import EnvLoop, Loop, Pupil, Step
from bdoa.agents.training.forecast.tasks import draw_task
from bdoa.arrays import Floats
from bdoa.envs.sources import Playlist
from bdoa.files import atomic_path
from bdoa.measures import magnitude
from bdoa.problem.sources import Source
from bdoa.user.streams import borrowed_streams

# A task is played from one start with each of these, in random pairs.
POWERS = {"early": (0.0, 8.0, 30.0, 120.0), "late": (1.5, 3.0, 6.0, 12.0)}
_HIDDEN = 0.25  # the share of a user's env's tasks that show the costs alone, as their loop would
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
    """A run, and its instances as they were loaded, if it has any."""

    config: TrainingConfig
    sources: list[Source]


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


def _task(stage: Stage, model: Model, rng: np.random.Generator) -> Loop:
    config = stage.config
    if config.is_general:
        return draw_task(rng)
    if loop := config.own_loop():
        return loop
    arguments = config.env_arguments() | {"instance": None}
    hidden = model.features is not None and rng.random() < _HIDDEN
    return EnvLoop(config.env_id, Playlist(stage.sources).draw(rng), arguments, hidden)


def _play_task(stage: Stage, model: Model, rng: np.random.Generator) -> tuple[Examples, int]:
    """Return the examples of a task's plays, and the number of their steps."""
    task, seed = _task(stage, model, rng), int(rng.integers(2**32))
    orders = np.array([rng.permutation(len(values)) for values in POWERS.values()])
    pairs = np.take_along_axis(np.array([*POWERS.values()]), orders, 1).T.tolist()
    # Low powers explore, so there is no need for curiosity.
    models = (replace(model, sharpness=Sharpness(*powers), curiosity=0.0) for powers in pairs)
    plays = [_play(task, each, seed, rng) for each in models]
    losses = _losses(plays) if stage.config.is_general else np.zeros(len(plays))
    return Examples(*_labelled(plays, rng), losses[orders.argsort(1)][None]), sum(map(len, plays))


def _play(task: Loop, model: Model, start: int, rng: np.random.Generator) -> list[Step]:
    steps: list[Step] = []

    def learner(n_actions: int, seed: int | None = None, nameless: bool = False) -> Pupil:
        """It passes over a loop's seed, so that the plays of one task differ."""
        if model.options and n_actions != len(model.options):
            raise ValueError(f"the loop had {len(model.options)} actions, and now has {n_actions}")
        return Pupil(model, steps, nameless, int(rng.integers(2**32)), n_actions)

    task(learner, start)
    if not steps:
        raise ValueError("the loop made no report to the agent that `learner` gave it")
    return steps


def _labelled(plays: list[list[Step]], rng: np.random.Generator) -> tuple[Any, Any, Any]:
    steps = [step for play in plays for step in play]
    gains = np.array([100 * step.gain for step in steps])
    ages = np.concatenate([np.arange(1, len(play) + 1) for play in plays])
    chances = np.where(gains > 0, 1, np.clip(_ALL_KEPT / ages, _LEAST_KEPT, 1))
    kept = rng.random(len(chances)) < chances
    rows = np.array([step.record for step in steps], np.float16)
    return rows[kept], gains[kept].astype(np.float32), (1 / chances[kept]).astype(np.float32)


def _losses(plays: list[list[Step]]) -> Floats:
    least = min(play[-1].after for play in plays)
    areas = (sum(step.before - least for step in play[1:]) / len(play) for play in plays)
    gaps = np.array([100 * area / magnitude(least) for area in areas])
    return np.asarray((gaps - gaps.mean()) / (gaps.mean() + _GAP_SHIFT))
