"""Hyperparameters that change with the share of the run that remains.

Saved models name these functions by their paths, so those cannot change.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

_CLIP_RANGES = ("clip_range", "clip_range_vf")


def falling_rate(rate: float, remaining: float) -> float:
    return rate * max(remaining, 0.0)  # the last rollout overshoots the end


def rescaled(schedule: Callable[[float], float], factor: float, remaining: float) -> float:
    return schedule(factor * remaining)


def learning_rate(given: Any) -> Any:
    """Turn "linear:RATE" into a schedule."""
    if str(given).startswith("linear:"):
        return partial(falling_rate, float(given.removeprefix("linear:")))
    return given


def go_on(model: Any, steps: int, given: Mapping[str, Any], new_rate: bool) -> None:
    """Let a loaded model's schedules go on from where they stand, to end at `steps` in all.

    SB3 would measure them against the new total, and so take them back. A `new_rate` starts its
    own schedule now.
    """
    done, planned = model.num_timesteps, model._total_timesteps  # noqa: SLF001
    remaining, stood_at = 1 - done / steps, 1 - done / planned
    if stood_at <= 0:  # the last update that still had a rate
        rollout = model.train_freq.frequency if hasattr(model, "train_freq") else model.n_steps
        stood_at = max(planned - done + rollout * model.n_envs, 1) / planned
    if new_rate:
        model.learning_rate = _scaled(learning_rate(given["learning_rate"]), 1 / remaining)
    else:
        model.learning_rate = _scaled(model.learning_rate, stood_at / remaining)
        if done >= planned and callable(model.learning_rate):
            warnings.warn(
                f"the learning rate's schedule had ended, so it goes on from "
                f"{model.learning_rate(remaining):.2g}: --set learning_rate=RATE starts another",
                stacklevel=2,
            )
    model._setup_lr_schedule()  # noqa: SLF001
    for name in _CLIP_RANGES:
        if callable(given.get(name)):
            setattr(model, name, _scaled(getattr(model, name), stood_at / remaining))


def _scaled(value: Any, factor: float) -> Any:
    return partial(rescaled, value, factor) if callable(value) and factor != 1 else value
