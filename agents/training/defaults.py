"""What training does unless told otherwise, for each algorithm. Each id's record amends it."""

from typing import Any

from bdoa.agents.forecast.model import FORECAST
from bdoa.ids import DEFAULT, Training, find_record

PER_INSTANCE = "per-instance"
WITHOUT_SB3 = {PER_INSTANCE: "BDOAPlus-v1", FORECAST: "BDOARepairs-v0"}  # and their usual envs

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
    # The steps are played in so many `rounds`. Each ends with `epochs` over all steps so far.
    FORECAST: {"net_arch": [128, 96], "rounds": 6, "epochs": 4, "learning_rate": 6e-3},
}
# A forecast is made from nothing in the first, or goes on from the shipped one in the second.
GENERAL_STEPS, FINE_TUNING_STEPS = 20_000_000, 200_000
FINE_TUNING = {"rounds": 2, "learning_rate": 5e-4}


def defaults_for(env_id: str) -> Training:
    """An id that a user has registered gets those of the paper's env."""
    return (find_record(env_id) or DEFAULT).training
