"""Trains the candidates for tuning, and the policies for the test."""

from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from bdoa.agents import export_policy
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.learning import protocol
from bdoa.experiments.learning.protocol import Arena


def train_candidates(arena: Arena, folder: Path, workers: int) -> dict[str, Path]:
    """Return each candidate's run, by a label that states its settings."""
    configs = {
        _label(algorithm, settings): _config(
            arena,
            folder / "candidates" / f"{algorithm}-{number}",
            algorithm=algorithm,
            steps=protocol.TUNING_STEPS,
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
    for run in _train_all(configs, workers):
        export_policy(run, folder / "policies" / f"{run.name}.json")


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


def _config(arena: Arena, out: Path, **choices: Any) -> TrainingConfig:
    return TrainingConfig(
        out=out,
        env_id=arena.env_id,
        env_kwargs=arena.settings | arena.training,
        instances=arena.training_instances,
        threads=1,
        checkpoint_every=protocol.CHECKPOINT_STEPS,
        tensorboard=False,
        **choices,
    )


def _train_all(configs: list[TrainingConfig], workers: int) -> list[Path]:
    jobs = (delayed(train)(config, resume=True, progress=False) for config in configs)
    return list(Parallel(workers, verbose=10)(jobs))
