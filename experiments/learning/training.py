"""Trains the candidates for tuning, and the policies for the test."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.agents import export_policy, load_policy
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.loading import POLICY
from bdoa.agents.policies.policy import MLP, Policy, mean_network
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.learning import protocol
from bdoa.experiments.learning.protocol import Arena
from bdoa.experiments.study.runner import run_tasks


def train_candidates(arena: Arena, folder: Path, workers: int) -> dict[str, Path]:
    """Return each candidate's run, by a label that states its settings."""
    configs = {
        _label(algorithm, settings): _config(
            arena,
            folder / "candidates" / f"{algorithm}-{number}",
            algorithm=algorithm,
            steps=arena.tuning_steps or protocol.TUNING_STEPS,
            seed=protocol.TUNING_SEED,
            hyperparameters=settings,
        )
        for algorithm, candidates in arena.candidates.items()
        for number, settings in enumerate(candidates)
        if len(candidates) > 1
    }
    return dict(zip(configs, _train_all(list(configs.values()), workers), strict=True))


def train_policies(arena: Arena, folder: Path, workers: int) -> None:
    """Train each algorithm's best candidate at length, and export to the folder `policies`."""
    configs = [
        _config(
            arena,
            folder / "runs" / f"{algorithm}-{seed}",
            algorithm=algorithm,
            steps=arena.steps.get(algorithm, protocol.TRAINING_STEPS),
            seed=seed,
            hyperparameters=_best(algorithm, candidates, folder),
        )
        for algorithm, candidates in arena.candidates.items()
        for seed in protocol.TRAINING_SEEDS
    ]
    runs = _train_all(configs, workers)
    if arena.polish:
        steps, rate = arena.polish[0], {"learning_rate": arena.polish[1]}
        longer = [
            replace(each, steps=steps, hyperparameters={**each.hyperparameters, **rate})
            for each in configs
            if each.algorithm in (arena.polished or arena.candidates)
        ]
        _train_all(longer, workers)
    if arena.polish and not arena.polished:
        write_policy(mean_of([load_policy(run) for run in runs]), folder / "policies/mean.json")
    for run in runs:
        if (run / POLICY).is_file():  # a recurrent one cannot be exported
            export_policy(run, folder / "policies" / f"{run.name}.json")


def mean_of(policies: list[Policy]) -> Policy:
    """Return the policy whose logits are the mean of these policies'."""
    networks = [each.network for each in policies if isinstance(each.network, MLP)]
    if len(networks) < len(policies) or any(each.normalization for each in policies):
        raise ValueError("only plain networks without normalisation can be averaged")
    origin = policies[0].origin
    commands = [each.origin.training["command"] for each in policies]
    origin = replace(origin, training=origin.training | {"mean_of": commands})
    return Policy(mean_network(networks), None, origin)


def tuned_labels(folder: Path) -> list[str]:
    """Return the candidates that the stage `tune` ranked, the best first."""
    if not (path := folder / "tune.csv").is_file():
        raise ValueError(f"{path} is missing: run the stage tune first")
    return list(pd.read_csv(path)["label"])


def _best(algorithm: str, candidates: list[dict[str, Any]], folder: Path) -> dict[str, Any]:
    if len(candidates) == 1:
        return candidates[0]
    return min(candidates, key=lambda each: tuned_labels(folder).index(_label(algorithm, each)))


def _label(algorithm: str, settings: dict[str, Any]) -> str:
    return f"{algorithm}:{','.join(f'{key}={value}' for key, value in settings.items())}"


def _config(
    arena: Arena, out: Path, hyperparameters: dict[str, Any], **choices: Any
) -> TrainingConfig:
    if arena.n_envs:
        choices["n_envs"] = arena.n_envs
    return TrainingConfig(
        hyperparameters={key: each for key, each in hyperparameters.items() if key != "paired"},
        paired=hyperparameters.get("paired", 1),
        out=out,
        env_id=arena.env_id,
        env_kwargs=arena.settings | arena.training,
        instances=arena.training_instances,
        threads=1,
        checkpoint_every=arena.checkpoint_steps,
        tensorboard=False,
        **choices,
    )


def _train_all(configs: list[TrainingConfig], workers: int) -> list[Path]:
    tasks = [partial(train, config, resume=True, progress=False) for config in configs]
    run_tasks(tasks, workers, "training")
    return [Path(config.out) for config in configs]
