"""The model that a training sets out from: a blank one, or the shipped one with wider inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bdoa.agents.controls import Uniform
from bdoa.agents.forecast.context import Option
from bdoa.agents.forecast.model import SHIPPED_FILE, Model, Sharpness, listed_as, read_model
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.forecast.fitting import blank_layers
from bdoa.agents.training.forecast.tasks import FEATURES, KNOWN
from bdoa.envs.env import BDOAEnv
from bdoa.envs.records import COLUMNS, PER_KNOWN, check_features
from bdoa.user.description import Description, describe


def first_model(config: TrainingConfig, env: BDOAEnv | None) -> Model:
    if config.is_general:
        repairs = tuple(listed_as(describe(each)) for each in KNOWN)
        blank = Model(config.env_id, repairs, [], Sharpness(0, 0), FEATURES)
        widths, rng = config.all_hyperparameters()["net_arch"], np.random.default_rng(config.seed)
        return replace(blank, layers=blank_layers(blank.n_inputs, widths, rng))
    if "net_arch" in config.hyperparameters:
        raise ValueError("net_arch cannot change, as this run goes on from the shipped weights")
    shipped = replace(read_model(SHIPPED_FILE), env_id=config.env_id, rounds=())
    if env is None:
        count, first = _count_actions(config.own_loop()), len(shipped.repairs)
        model = _widened(shipped, [f"action {action} of a loop" for action in range(count)], ())
        return replace(model, options=tuple(Option(first + at, at) for at in range(count)))
    check_features("forecast", env.operator_names, env.feature_names, env.observation_space)
    shipped = _widened(shipped, [], env.settings.features or ())
    model = _widened(shipped, [listed_as(shipped.repair_in(e)) for e in env.profile.operators], ())
    return replace(model, options=model.options_for(env.profile, model.place_of))


def _widened(model: Model, repairs: Sequence[Description], features: Sequence[str]) -> Model:
    """The inputs for the repairs and features that it lacks start without weight."""
    new = [e for at, e in enumerate(repairs) if e not in (*model.repairs, *repairs[:at])]
    features = tuple(dict.fromkeys((*(model.features or ()), *features)))
    wider = replace(model, repairs=(*model.repairs, *new), features=features)
    (weights, biases), *rest = model.layers
    end = len(COLUMNS) + PER_KNOWN * len(model.repairs)
    weights = np.insert(weights, np.full(PER_KNOWN * len(new), end), 0, axis=1)
    weights = np.pad(weights, ((0, 0), (0, wider.n_inputs - weights.shape[1])))
    return replace(wider, layers=[(weights, biases), *rest])


def _count_actions(loop: Any) -> int:
    """Run the loop once, which also shows its faults before any file is written."""
    agents: list[Uniform] = []

    def learner(n_actions: int, seed: int | None = None) -> Uniform:
        agents.append(Uniform(n_actions, seed=0))
        return agents[-1]

    loop(learner, 0)
    if not agents:
        raise ValueError("the loop must make its agent as `learner(n_actions=..., seed=...)`")
    return agents[0].n_actions
