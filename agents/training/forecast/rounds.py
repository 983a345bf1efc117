"""Trains a forecast in rounds. Each plays by the latest network, and fits it to all plays so far.

By default it starts from nothing and draws its tasks at random. Given a user's env or loop, it goes
on from the shipped weights, on that alone, and gets to know its actions.

The run's folder has `config.json`, the operators' `constants.json`, the latest `forecast.json`, and
the examples in `plays/`. Only resuming needs those.
"""

import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import cpu_count

from bdoa.agents.forecast.model import (
    FILE,
    Model,
    read_model,
    write_model,
)
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.folder import PLAYS, begun
from bdoa.agents.training.forecast.fitting import fit
from bdoa.agents.training.forecast.outset import first_model
from bdoa.agents.training.forecast.plays import (
    Examples,
    Stage,
    best_sharpness,
    joined,
    read_examples,
    write_examples,
)
from bdoa.checks import check_count, check_range
from bdoa.envs.sources import resolve
from bdoa.ids import format_of
from bdoa.interrupts import sigterm_as_ctrl_c
from bdoa.pool import in_pool, renew_pool
from bdoa.problem.errors import listed
from bdoa.terminal import progress_bar

# A file of examples has this many times the square root of its round's steps, to take seconds.
_FILE_SIZE = 16


def run(config: TrainingConfig, resume: bool, overwrite: bool, progress: bool) -> None:
    config.check_without_sb3()
    options = config.all_hyperparameters()
    for name in ("rounds", "epochs"):
        check_count(name, options[name], 1)
    check_range("learning_rate", options["learning_rate"], 0, 1)
    stage = Stage(
        config, resolve(config.instances, format_of(config.env_id)) if config.instances else []
    )
    env = config.new_env(instance=stage.sources) if stage.sources else None
    model, path = first_model(config, env), Path(config.out, FILE)
    with begun(config, env, resume, overwrite), sigterm_as_ctrl_c():
        renew_pool()
        try:
            while True:
                model = read_model(path) if path.exists() else model
                if sum(model.rounds) >= config.steps:
                    return
                write_model(_next_round(stage, model, config.account(env), progress), path)
        except KeyboardInterrupt:
            print(f"{config.out} keeps the plays so far; use --resume", file=sys.stderr)
            raise


def _next_round(stage: Stage, model: Model, account: dict[str, Any], progress: bool) -> Model:
    config, options = stage.config, stage.config.all_hyperparameters()
    left, whole = config.steps - sum(model.rounds), math.ceil(config.steps / options["rounds"])
    rounds = (*model.rounds, min(whole, left))
    title = f"round {len(rounds)} of {len(model.rounds) + math.ceil(left / whole)}"
    _play_round(stage, model, rounds[-1], f"{title}: playing" if progress else None)

    examples = _examples(config, rounds)
    rng = np.random.default_rng([config.seed, len(rounds)])
    with progress_bar(f"{title}: fitting" if progress else None, 0, None) as move:
        layers = fit(model.layers, examples, options["epochs"], options["learning_rate"], rng, move)
    # A user's run has too few tasks to tell the powers apart.
    sharpness = best_sharpness(examples.losses) if config.is_general else model.sharpness
    # A run that was resumed with more steps has other rounds than its command would give.
    training = account | ({} if set(model.rounds) <= {whole} else {"command": None})
    return replace(model, layers=layers, sharpness=sharpness, rounds=rounds, training=training)


def _play_round(stage: Stage, model: Model, steps: int, title: str | None) -> None:
    config, number = stage.config, len(model.rounds) + 1
    count = len(paths := _paths(config, number, steps))
    missing = [
        partial(write_examples, path, stage, model, (config.seed, number, index), steps / count)
        for index, path in enumerate(paths)
        # A run that began from other shipped weights has plays of other inputs.
        if not path.exists() or read_examples(path).rows.shape[1] != model.n_inputs
    ]
    with progress_bar(title, count - len(missing), count) as move:
        for made, _ in enumerate(in_pool(missing, min(config.threads or cpu_count(), count)), 1):
            move(count - len(missing) + made)


def _examples(config: TrainingConfig, rounds: Sequence[int]) -> Examples:
    paths = sorted(path for each in enumerate(rounds, 1) for path in _paths(config, *each))
    if lost := [path.name for path in paths if not path.exists()]:
        warnings.warn(f"{paths[0].parent} lacks {listed(lost)}: the fit goes without", stacklevel=2)
    examples = joined([read_examples(path) for path in paths if path.exists()])
    if not examples.gains.any():
        raise ValueError("there is nothing to learn: no step improved the first solution")
    return examples


def _paths(config: TrainingConfig, number: int, steps: int) -> list[Path]:
    count = math.ceil(math.sqrt(steps) / _FILE_SIZE)
    return [Path(config.out, PLAYS, f"{number}-{steps}-{index}.npz") for index in range(count)]
