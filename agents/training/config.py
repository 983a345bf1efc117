"""What to train, as kept in a run's config.json."""

import json
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from bdoa.checks import check_choice, check_count, check_version
from bdoa.envs.sources import Source
from bdoa.files import write_text

CONFIG = "config.json"
VERSION = 1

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
# `gamma` and `learning_rate` are those that won the tuning on BDOAPlus-v0 (docs/learning.md).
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
}
_REWARDS = {"BDOAPlus-v0": "anytime"}
_FREE_ON_RESUME = ("steps", "threads", "checkpoint_every", "tensorboard")


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """One training run, kept in the folder `out`.

    `steps` counts over all envs and is rounded up to whole rollouts. `hyperparameters` override the
    algorithm's `DEFAULTS`; a `learning_rate` of "linear:RATE" falls to zero. The reward is
    `relative`, or `anytime` on BDOAPlus-v0, unless `env_kwargs` names another.
    """

    out: str | os.PathLike[str]
    env_id: str = "BDOA-v0"
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    instances: Sequence[Source] = ("gen-4", "gen-5", "gen-6", "gen-a", "gen-b")
    algorithm: str = "ppo"
    steps: int = 200_000
    seed: int = 0
    n_envs: int = 8
    threads: int | None = None
    hyperparameters: Mapping[str, Any] = field(default_factory=dict)
    normalize_observations: bool = True
    normalize_rewards: bool = True
    checkpoint_every: int = 50_000
    tensorboard: bool = True

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, DEFAULTS)
        for name in ("steps", "n_envs", "checkpoint_every"):
            check_count(name, getattr(self, name), 1)
        check_count("seed", self.seed, 0)
        if self.threads is not None:
            check_count("threads", self.threads, 1)
        if not isinstance(self.instances, list | tuple) or not self.instances:
            raise ValueError(f"instances must be a list of at least one, not {self.instances!r}")
        if "instance" in self.env_kwargs:
            raise ValueError("give instances apart from the env's options")

    @classmethod
    def read(cls, out: str | os.PathLike[str]) -> "TrainingConfig":
        """Return the config of the run in this folder."""
        path = Path(out) / CONFIG
        if not path.is_file():
            raise FileNotFoundError(f"{out} holds no training run")
        try:
            stored = json.loads(path.read_bytes())
            check_version(path, stored["version"], VERSION)
            return cls(out=out, **stored["config"])
        except (KeyError, TypeError, json.JSONDecodeError) as error:
            raise ValueError(f"{path} is damaged: {error!r}") from None

    def write(self) -> None:
        stored = {"version": VERSION, "command": self.command(), "config": self._as_json()}
        write_text(Path(self.out) / CONFIG, json.dumps(stored, indent=2) + "\n")

    def env_arguments(self) -> dict[str, Any]:
        reward = _REWARDS.get(self.env_id.rpartition(":")[2], "relative")
        return {"reward": reward, **self.env_kwargs, "instance": list(self.instances)}

    def all_hyperparameters(self) -> dict[str, Any]:
        return {**DEFAULTS[self.algorithm], **self.hyperparameters}

    def command(self) -> str:
        """Return the `bdoa train` command for this run."""
        plain = self._as_json()
        words = ["bdoa", "train", *plain["instances"], "--env", self.env_id]
        for name in ("algorithm", "steps", "seed", "n_envs"):
            words += [f"--{name.replace('_', '-')}", str(plain[name])]
        for flag, name in (("--env-option", "env_kwargs"), ("--set", "hyperparameters")):
            for key, value in plain[name].items():
                words += [flag, f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
        if not self.normalize_observations:
            words.append("--no-norm-obs")
        if not self.normalize_rewards:
            words.append("--no-norm-reward")
        return shlex.join(words)

    def check_continues(self, earlier: "TrainingConfig") -> None:
        before = earlier._as_json()
        for name, value in self._as_json().items():
            if name not in _FREE_ON_RESUME and value != before[name]:
                raise ValueError(f"{self.out} was trained with {name} {before[name]}, not {value}")

    def _as_json(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return dict(as_json(values))


def as_json(value: Any) -> Any:
    """Return a value as JSON would give it back, with objects reduced to their names."""
    return json.loads(json.dumps(value, default=_describe))


def _describe(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
