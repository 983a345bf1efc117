"""What to train, as kept in a run's config.json."""

import inspect
import json
import math
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

from bdoa.agents.environment import make_env
from bdoa.agents.forecast.model import FORECAST
from bdoa.agents.training.defaults import (
    DEFAULTS,
    FINE_TUNING,
    FINE_TUNING_STEPS,
    GENERAL_STEPS,
    PER_INSTANCE,
    WITHOUT_SB3,
    defaults_for,
)
from bdoa.checks import check_choice, check_count, check_version
from bdoa.envs.env import BDOAEnv
from bdoa.envs.parts import write_part
from bdoa.envs.profile import described_arguments
from bdoa.files import write_file
from bdoa.ids import MAIN
from bdoa.options import read_value
from bdoa.problem.protocol import is_problem
from bdoa.problem.sources import Source
from bdoa.user.classes import load_class

CONFIG = "config.json"
VERSION = 2  # which added `loop`

_BY_ENV: Any = None
_FOR_SB3 = ("n_envs", "normalize_observations", "normalize_rewards")
_FREE_ON_RESUME = ("steps", "threads", "checkpoint_every", "tensorboard")


@dataclass(frozen=True, kw_only=True)
class TrainingConfig:
    """One training run.

    What is left as None, and the reward unless `env_kwargs` names one, take the env's own training
    defaults, from its record in `bdoa.ids`.

    Attributes:
        out: the run's folder.
        env_id, env_kwargs: the env to train on, and its arguments. By default it is
            `BDOARepairs-v0`, and for `per-instance` `BDOAPlus-v1`.
        instances: those to draw from at each reset.
        algorithm: SB3's `ppo`, `a2c`, `dqn` or `recurrent-ppo`; `per-instance`; or `forecast`. That
            goes on from the shipped weights if you give instances, `env_kwargs`, another env or a
            `loop`. Else it starts from nothing, on tasks that it draws, and `instances` stays None.
        loop: for `forecast`, a search of your own in place of an env, or its `module.function`. It
            takes `learner` and a seed, and makes its agent as `learner(n_actions=..., seed=...)`.
        steps: counted over all envs, and rounded up to whole rollouts.
        seed: fixes the envs and the learner.
        n_envs, threads: the number of envs, and of threads that step them, by default one per core.
            The threads do not change the result. Torch gets one. `forecast` takes processes.
        paired: so many envs play from each start, as in `bdoa.envs.sb3.make_threaded_vec_env`.
            The default is lowered until it divides `n_envs`, and is 1 under a time limit.
        hyperparameters: override the defaults. A `learning_rate` of "linear:RATE" falls to zero.
        normalize_observations, normalize_rewards: whether `VecNormalize` does so.
        checkpoint_every: the steps between two checkpoints.
        tensorboard: whether to write its logs.
    """

    out: str | os.PathLike[str]
    env_id: str = _BY_ENV
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    instances: Sequence[Source] = _BY_ENV
    algorithm: str = "ppo"
    steps: int = _BY_ENV
    seed: int = 0
    n_envs: int = _BY_ENV
    threads: int | None = None
    paired: int = _BY_ENV
    hyperparameters: Mapping[str, Any] = field(default_factory=dict)
    normalize_observations: bool = _BY_ENV
    normalize_rewards: bool = _BY_ENV
    checkpoint_every: int = 50_000
    tensorboard: bool = True
    loop: Callable[..., object] | str | None = None

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, DEFAULTS)
        if self.env_id is _BY_ENV:
            object.__setattr__(self, "env_id", WITHOUT_SB3.get(self.algorithm, MAIN.env_id))
        usual = dict(vars(defaults_for(self.env_id)))
        if self.algorithm == PER_INSTANCE:
            usual["instances"] = usual["per_instance_sources"] or usual["instances"]
        as_usual = self.env_id == WITHOUT_SB3[FORECAST] and not self.env_kwargs
        lacks_env = self.algorithm == FORECAST and as_usual and self.instances is _BY_ENV
        if self.loop is not None and not lacks_env:
            raise ValueError("a loop is for the algorithm forecast, and takes no env or instances")
        if self.algorithm == FORECAST:
            usual["instances"] = None if lacks_env else usual["instances"]
            usual["steps"] = GENERAL_STEPS if lacks_env and not self.loop else FINE_TUNING_STEPS
        for name in ("instances", "steps", *_FOR_SB3):
            if getattr(self, name) is _BY_ENV:
                object.__setattr__(self, name, usual[name])
        check_count("n_envs", self.n_envs, 1)
        if self.paired is _BY_ENV:
            apart = self.algorithm in WITHOUT_SB3 or self.env_kwargs.get("time_limit") is not None
            object.__setattr__(
                self, "paired", 1 if apart else math.gcd(usual["paired"], self.n_envs)
            )
        for name in ("steps", "paired", "checkpoint_every"):
            check_count(name, getattr(self, name), 1)
        check_count("seed", self.seed, 0)
        if self.algorithm in WITHOUT_SB3 and self.paired > 1:
            raise ValueError(f"paired is for SB3: {self.algorithm} always plays all from one start")
        if self.threads is not None:
            check_count("threads", self.threads, 1)
        if isinstance(self.instances, str | os.PathLike) or is_problem(self.instances):
            object.__setattr__(self, "instances", [self.instances])
        if not (lacks_env or (isinstance(self.instances, list | tuple) and self.instances)):
            raise ValueError(f"instances must be a list of at least one, not {self.instances!r}")
        if "instance" in self.env_kwargs:
            raise ValueError("give instances apart from the env's options")

    @classmethod
    def read(cls, out: str | os.PathLike[str]) -> "TrainingConfig":
        """Return the config of the run in the folder `out`."""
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
        stored = {"version": VERSION, "command": self.command(), "config": as_json(self._fields())}
        write_file(Path(self.out) / CONFIG, json.dumps(stored, indent=2) + "\n")

    @property
    def is_general(self) -> bool:
        """Whether it trains a forecast from nothing."""
        return not (self.instances or self.loop)

    def own_loop(self) -> Callable[..., object] | None:
        loop = load_class(self.loop) if isinstance(self.loop, str) else self.loop
        try:
            if loop is not None:
                inspect.signature(loop).bind(None, 0)
        except TypeError:
            raise ValueError(f"write {self.loop} as `def search(learner, seed):`") from None
        return loop

    def env_arguments(self) -> dict[str, Any]:
        defaults = defaults_for(self.env_id).env_kwargs
        return {**defaults, **self.env_kwargs, "instance": list(self.instances or ())}

    def new_env(self, **changes: Any) -> BDOAEnv:
        """Return the env that it trains on, without wrappers. `changes` replace arguments."""
        return cast(BDOAEnv, make_env(self.env_id, self.env_arguments() | changes).unwrapped)

    def account(self, env: BDOAEnv | None) -> dict[str, Any]:
        """Return what a trained agent's file says of this run. `env` has not been played."""
        account = {"command": self.command(), "algorithm": self.algorithm}
        arguments = {"env": described_arguments(env.settings)} if env else {}
        return account | {"hyperparameters": as_json(self.all_hyperparameters())} | arguments

    def all_hyperparameters(self) -> dict[str, Any]:
        of_env = defaults_for(self.env_id).hyperparameters.get(self.algorithm, {})
        if self.algorithm == FORECAST and not self.is_general:
            of_env = FINE_TUNING
        return {**DEFAULTS[self.algorithm], **of_env, **self.hyperparameters}

    def check_without_sb3(self) -> None:
        """Refuse settings that this algorithm, which is not SB3's, would ignore or cannot take."""
        for name in _FOR_SB3:
            if getattr(self, name) != getattr(defaults_for(self.env_id), name):
                raise ValueError(f"{name} is for SB3's algorithms, and not for {self.algorithm}")
        for name in self.hyperparameters:
            check_choice(f"a hyperparameter of {self.algorithm}", name, DEFAULTS[self.algorithm])
        widths = self.all_hyperparameters()["net_arch"]
        if not isinstance(widths, list | tuple) or not widths:
            raise ValueError(f"net_arch must be a list of widths, not {widths!r}")
        for width in widths:
            check_count("a width of net_arch", width, 1)

    def command(self) -> str | None:
        """Return the `bdoa train` command that repeats this run.

        There is none if the run holds an object that no text stands for, such as a user's repair.
        """
        try:
            plain, usual = as_json(self._fields(), exactly=True), defaults_for(self.env_id)
        except TypeError:
            return None
        words = ["bdoa", "train", *(plain["instances"] or ()), "--env", self.env_id]
        with_sb3 = self.algorithm not in WITHOUT_SB3
        for name in ("algorithm", "steps", "seed", *["n_envs"] * with_sb3):
            words += [f"--{name.replace('_', '-')}", str(plain[name])]
        if self.loop:
            words += ["--loop", plain["loop"]]
        if with_sb3 and max(self.paired, usual.paired) > 1:
            words += ["--paired", str(self.paired)]
        for flag, name in (("--env-option", "env_kwargs"), ("--set", "hyperparameters")):
            for key, value in plain[name].items():
                is_text = isinstance(value, str) and read_value(value) == value
                words += [flag, f"{key}={value if is_text else json.dumps(value)}"]
        for flag, name in (("obs", "normalize_observations"), ("reward", "normalize_rewards")):
            if plain[name] != getattr(usual, name):
                words.append(f"--norm-{flag}" if plain[name] else f"--no-norm-{flag}")
        return shlex.join(words)

    def check_continues(self, earlier: "TrainingConfig") -> None:
        """Raise `ValueError` unless this config may resume the run of the `earlier` one."""
        before, now = as_json(earlier._fields()), as_json(self._fields())
        for settings in (before, now):
            for name in ("operators", "metaheuristic"):  # constants.json describes those in full
                settings["env_kwargs"].pop(name, None)
            settings["hyperparameters"].pop("learning_rate", None)
            if self.algorithm == PER_INSTANCE:  # it is fitted anew each time
                settings["hyperparameters"] = {}
        for name, value in now.items():
            if name not in _FREE_ON_RESUME and value != before[name]:
                raise ValueError(f"{self.out} was trained with {name} {before[name]}, not {value}")

    def _fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}


def as_json(value: Any, exactly: bool = False) -> Any:
    """Return a value as JSON would give it back.

    An object that no text stands for is reduced to its name, or with `exactly` is a `TypeError`.
    """

    def written(part: Any) -> Any:
        if isinstance(part, os.PathLike):
            return os.fspath(part)
        if isinstance(part, Mapping):
            return dict(part)
        if hasattr(part, "tolist"):
            return part.tolist()
        if (spec := write_part(part)) is not None:
            return spec
        if exactly:
            raise TypeError(f"no text stands for {part!r}")
        return getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__)

    return json.loads(json.dumps(value, default=written))
