"""Trains SB3's four learners on `BDOAPlus-v1`, for the scripts that need them."""

from pathlib import Path
from typing import Any

from result_files import STORES

from bdoa.agents.training import TrainingConfig, train

ENV = "BDOAPlus-v1"
INSTANCES = ["gen-broad", "gen-broad", "gen-broad-large"]  # those that `per-instance` trained on
STEPS, CHECKPOINT_STEPS = 24_000, 6_000
SEEDS = range(3)
# In validation at a small budget, each learning rate beat one three or four times as high.
HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "ppo": {"ent_coef": 0.005, "learning_rate": "linear:0.001"},
    "recurrent-ppo": {"ent_coef": 0.005, "learning_rate": "linear:0.001"},
    "a2c": {"n_steps": 4, "learning_rate": "linear:0.001"},
    "dqn": {
        "train_freq": 1,
        "gradient_steps": 4,
        "target_update_interval": 500,
        "learning_rate": "linear:0.0005",
    },
}


def trained_runs(algorithm: str) -> list[Path]:
    """Return the folder of each seed's run, after training what it still lacks."""
    configs = (
        TrainingConfig(
            out=(STORES / f"{algorithm}-{seed}").resolve(),
            env_id=ENV,
            instances=INSTANCES,
            algorithm=algorithm,
            steps=STEPS,
            seed=seed,
            hyperparameters=HYPERPARAMETERS[algorithm],
            checkpoint_every=CHECKPOINT_STEPS,
            tensorboard=False,
        )
        for seed in SEEDS
    )
    return [train(config, resume=True) for config in configs]
