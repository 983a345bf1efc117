"""What training does unless told otherwise, for each algorithm and each env."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

PER_INSTANCE = "per-instance"
# The selector must meet large instances often: what is best there differs most.
PER_INSTANCE_SOURCES = {"BDOAPlus-v1": ("gen-broad", "gen-broad", "gen-broad-large")}

_MLP = {"net_arch": [32, 32], "activation": "tanh", "gamma": 0.9}
_PPO = {
    "n_steps": 128,
    "batch_size": 128,
    "n_epochs": 5,
    "learning_rate": "linear:3e-3",
    "gae_lambda": 0.8,
    "ent_coef": 0.003,
}

# Arguments of SB3's classes, and `net_arch` and `activation` for their policies.
# `gamma` and `learning_rate` are those that won the tuning on BDOAPlus-v0.
DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _MLP | _PPO,
    "a2c": _MLP
    | {
        "gamma": 0.5,
        "n_steps": 16,
        "learning_rate": "linear:1e-3",
        "gae_lambda": 0.8,
        "ent_coef": 0.003,
    },
    "dqn": _MLP
    | {
        "activation": "relu",
        "gamma": 0.5,
        "buffer_size": 100_000,
        "learning_starts": 2_000,
        "batch_size": 128,
        "train_freq": 2,
        "target_update_interval": 1_000,
        "learning_rate": "linear:2e-3",
        "exploration_fraction": 0.3,
    },
    "recurrent-ppo": _MLP | _PPO | {"net_arch": [64], "policy_kwargs": {"lstm_hidden_size": 64}},
    # Not SB3's: the mean of so many `networks`, whose weights have the penalty `alpha`. An instance
    # that is no family gets at most so many `starts`.
    PER_INSTANCE: {"net_arch": [32, 32], "networks": 5, "alpha": 3.0, "starts": 8},
}


@dataclass(frozen=True)
class EnvDefaults:
    """`hyperparameters` amend `DEFAULTS`. `deterministic` policies take their likeliest action."""

    instances: tuple[str, ...] = ("gen-4", "gen-5", "gen-6", "gen-a", "gen-b")
    env_kwargs: Mapping[str, Any] = field(default_factory=lambda: {"reward": "relative"})
    n_envs: int = 8
    normalize_observations: bool = True
    normalize_rewards: bool = True
    hyperparameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    deterministic: bool = False


_V1 = {"net_arch": [64, 64], "gamma": 0.85}
_V1_PPO = _V1 | {"n_steps": 48, "n_epochs": 10, "learning_rate": 1e-3, "ent_coef": 0.01}

ENV_DEFAULTS = {
    "BDOAPlus-v0": EnvDefaults(env_kwargs={"reward": "anytime"}),
    "BDOAPlus-v1": EnvDefaults(
        instances=("gen-mixed",),
        env_kwargs={},
        n_envs=16,
        normalize_observations=False,
        normalize_rewards=False,
        hyperparameters={"ppo": _V1_PPO, "recurrent-ppo": _V1_PPO, "a2c": _V1, "dqn": _V1},
        deterministic=True,
    ),
}


def defaults_for(env_id: str) -> EnvDefaults:
    return ENV_DEFAULTS.get(env_id.rpartition(":")[2], EnvDefaults())
