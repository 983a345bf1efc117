"""Fits a selector that picks one operator at the reset, from every operator's result.

Small networks regress each operator's log primal integral, less the mean over the operators, on
the features of the instance. These stay the same through an episode, and so does the choice.

Training takes the instances in turn. It stops after its `steps`, or after `starts` for each
instance if none is a family; a start takes up to 216 steps, and a second or more. The other
hyperparameters are in defaults.py, and resuming with new ones fits anew from the starts so far.

The run's folder has `config.json`, the operators' `constants.json`, the exported `policy.json` and
`trials.jsonl`. That has a line for each start: the instance's name, the steps, the features, the
operators' primal integrals in the order of the actions, and the version of the line's format.
"""

import json
import sys
import warnings
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.loading import POLICY
from bdoa.agents.policies.policy import MLP, Policy, Provenance, mean_network
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.folder import TRIALS, begun
from bdoa.agents.training.trials import Trial, make_trials, read_trials
from bdoa.checks import check_count, check_range
from bdoa.envs.env import BDOAEnv
from bdoa.envs.sources import resolve
from bdoa.ids import format_of
from bdoa.interrupts import noting_interrupts
from bdoa.measures import SHIFT
from bdoa.problem.sources import Source
from bdoa.terminal import progress_bar

_LEAST_DEVIATION = 0.02  # so that a feature that hardly varies in training is not blown up
_FIT_ITERATIONS = 300


def run(config: TrainingConfig, resume: bool, overwrite: bool, progress: bool) -> None:
    _check(config)
    folder, sources = Path(config.out), resolve(config.instances, format_of(config.env_id))
    env = config.new_env(instance=sources)
    with begun(config, env, resume, overwrite):
        trials, interrupted = _gather(config, sources, progress)
        write_policy(fit(config, env, trials), folder / POLICY)
    if interrupted:
        print(f"Saved {folder} after {len(trials)} starts; use --resume", file=sys.stderr)
        raise KeyboardInterrupt
    if len(trials) < len(sources):
        warnings.warn(
            f"{config.steps} steps reached only the first {len(trials)} of {len(sources)} "
            "instances: resume with more",
            stacklevel=3,
        )


def fit(config: TrainingConfig, env: BDOAEnv, trials: Sequence[Trial]) -> Policy:
    """Return a policy whose highest output is the operator that it expects to do best."""
    options, layout = config.all_hyperparameters(), Layout.of(env)
    features = np.array([list(trial.features.values()) for trial in trials])
    # Gaps to a cover that costs nothing are undefined, for all operators alike.
    logs = np.log(np.nan_to_num([trial.integrals for trial in trials]).clip(0) + SHIFT)
    advantages = logs.mean(axis=1, keepdims=True) - logs
    if np.allclose(advantages, 0):
        raise ValueError("there is nothing to learn: all operators did equally well in every start")

    mean, deviation = features.mean(axis=0), features.std(axis=0) + _LEAST_DEVIATION
    networks = []
    for seed in np.random.SeedSequence(config.seed).generate_state(options["networks"]):
        model = MLPRegressor(
            hidden_layer_sizes=options["net_arch"],
            alpha=options["alpha"],
            solver="lbfgs",
            max_iter=_FIT_ITERATIONS,
            random_state=seed,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit((features - mean) / deviation, advantages)
        layers = zip(model.coefs_, model.intercepts_, strict=True)
        networks.append(MLP([(weights.T, biases) for weights, biases in layers], "relu"))

    # The first layer takes over the scaling, and gives the search's own features no weight.
    (weights, biases), *rest = mean_network(networks).layers
    wide = np.zeros((len(biases), len(layout.features)))
    wide[:, [layout.features.index(name) for name in trials[0].features]] = weights / deviation
    network = MLP([(wide, biases - weights @ (mean / deviation)), *rest], "relu")
    training = config.account(env) | {"steps": sum(trial.steps for trial in trials)}
    return Policy(network, None, Provenance(config.env_id, layout, training), q_values=True)


def _check(config: TrainingConfig) -> None:
    config.check_without_sb3()
    options = config.all_hyperparameters()
    for name in ("networks", "starts"):
        check_count(name, options[name], 1)
    check_range("alpha", options["alpha"], 0)


def _gather(
    config: TrainingConfig, sources: list[Source], progress: bool
) -> tuple[list[Trial], bool]:
    """Add trials to the run's file until it has enough. Return all, and whether Ctrl-C came."""
    path = Path(config.out, TRIALS)
    trials = read_trials(path)
    has_family = any(isinstance(source, str) for source in sources)
    most = sys.maxsize if has_family else config.all_hyperparameters()["starts"] * len(sources)
    steps = sum(trial.steps for trial in trials)
    if steps >= config.steps or len(trials) >= most:
        return trials, False
    with (
        noting_interrupts() as interrupted,
        progress_bar("starts" if progress else None, len(trials), None) as move,
        path.open("a", buffering=1) as file,
        closing(make_trials(config, sources, len(trials))) as made,
    ):
        for trial in islice(made, most - len(trials)):
            print(json.dumps(trial._asdict()), file=file)
            trials.append(trial)
            steps += trial.steps
            total = min(most, max(len(trials), round(len(trials) * config.steps / steps)))
            move(len(trials), total)
            if steps >= config.steps or interrupted.is_set():
                break
    return trials, interrupted.is_set()
