"""Runs SB3 on a `TrainingConfig`, and keeps the run's folder. Needs the extra `sb3`."""

# First, because it says what to install.
from bdoa.agents.policies import sb3  # isort: skip

import inspect
import shutil
import sys
from contextlib import closing
from numbers import Real
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common import logger
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import is_exportable, write_policy
from bdoa.agents.policies.loading import MODEL, POLICY
from bdoa.agents.policies.statistics import STATISTICS, statistics_of
from bdoa.agents.policies.zips import RECORD, VERSION, read_attributes
from bdoa.agents.training import schedules
from bdoa.agents.training.config import TrainingConfig, as_json
from bdoa.agents.training.defaults import defaults_for
from bdoa.agents.training.folder import (
    EPISODES,
    REPLAY,
    begin,
    claimed,
    goes_on,
)
from bdoa.checks import check_choice, check_count, check_range
from bdoa.envs.sb3 import make_threaded_vec_env
from bdoa.files import atomic_path, write_file
from bdoa.interrupts import noting_interrupts
from bdoa.terminal import progress_bar
from bdoa.user.streams import borrowed_streams

_RESERVED = ("policy", "env", "seed", "tensorboard_log")
_COUNTS = ("n_steps", "batch_size", "n_epochs", "buffer_size", "target_update_interval")


def run(config: TrainingConfig, resume: bool, overwrite: bool, progress: bool) -> None:
    with claimed(Path(config.out)), borrowed_streams():
        _train(config, resume, overwrite, progress)


def _train(config: TrainingConfig, resume: bool, overwrite: bool, progress: bool) -> None:
    folder = Path(config.out)
    unplayed = config.new_env()
    done = _steps_done(folder) if goes_on(config, unplayed, resume, overwrite) else 0
    if done >= config.steps:
        return
    # Env i gets the seed plus i, so neighbouring seeds would share most of their episodes.
    seed = int(np.random.SeedSequence([config.seed, done]).generate_state(1)[0]) // 2
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with closing(_make_envs(config, seed)) as envs:
            model = _load_model(config, envs) if done else _new_model(config, envs, seed)
            model.set_random_seed(seed)
            # A resumed run has other seeds and schedules than its command would give.
            account = config.account(unplayed) | ({"command": None} if done else {})
            setattr(model, RECORD, {"training": account})
            begin(config, unplayed, keeps_run=done > 0)  # only now, so bad settings destroy nothing
            _learn(model, config, progress)
    finally:
        torch.set_num_threads(threads)


def _steps_done(folder: Path) -> int:
    if not (folder / MODEL).exists():
        return 0
    attributes = read_attributes(folder / MODEL)
    if RECORD not in attributes:
        raise ValueError(f"{folder / MODEL} was not written by `bdoa train`")
    return int(attributes["num_timesteps"])


def _make_envs(config: TrainingConfig, seed: int) -> VecNormalize:
    arguments = config.env_arguments()
    gamma = check_range("gamma", config.all_hyperparameters()["gamma"], 0, 1)
    return VecNormalize(
        make_threaded_vec_env(
            config.env_id, config.n_envs, seed, config.threads, paired=config.paired, **arguments
        ),
        norm_obs=config.normalize_observations,
        norm_reward=config.normalize_rewards,
        gamma=gamma,
    )


def _algorithm(name: str) -> Any:
    if name != "recurrent-ppo":
        return getattr(stable_baselines3, name.upper())
    try:
        from sb3_contrib import RecurrentPPO
    except ImportError as error:
        raise ImportError("RecurrentPPO needs sb3-contrib: pip install sb3-contrib") from error
    return RecurrentPPO


def _new_model(config: TrainingConfig, envs: VecNormalize, seed: int) -> Any:
    algorithm = _algorithm(config.algorithm)
    arguments = {"device": "cpu", **config.all_hyperparameters()}
    activation = arguments.pop("activation")
    check_choice("activation", activation, sb3.ACTIVATION_LAYERS)
    network = {
        "net_arch": arguments.pop("net_arch"),
        "activation_fn": sb3.ACTIVATION_LAYERS[activation],
    }
    arguments["learning_rate"] = schedules.learning_rate(arguments["learning_rate"])
    if isinstance(every := arguments.get("train_freq"), list | tuple):
        if len(every) != 2:
            raise ValueError(f'train_freq is a count or a pair such as [2, "step"], not {every}')
        # JSON has no tuples, and SB3 wants one.
        arguments["train_freq"] = check_count("train_freq", every[0], 1), every[1]
    _check_arguments(algorithm, arguments)
    policy = "MlpLstmPolicy" if config.algorithm == "recurrent-ppo" else "MlpPolicy"
    try:
        arguments["policy_kwargs"] = network | arguments.get("policy_kwargs", {})
        return algorithm(policy, envs, seed=seed, **arguments)
    except (AssertionError, TypeError, RuntimeError) as error:
        raise ValueError(f"{algorithm.__name__} refuses its hyperparameters: {error}") from None


def _check_arguments(algorithm: Any, arguments: dict[str, Any]) -> None:
    """Catch what SB3 would only trip over once training has begun."""
    parameters = inspect.signature(algorithm).parameters
    known = [name for name in parameters if name not in _RESERVED and not name.startswith("_")]
    for name, value in arguments.items():
        check_choice("a hyperparameter", name, ["net_arch", "activation", *known])
        numeric = isinstance(parameters[name].default, Real)
        if name in _COUNTS:
            check_count(name, value, 1)
        elif numeric and not (callable(value) or isinstance(value, tuple)):
            check_range(name, value, -1 if name == "gradient_steps" else 0)


def _load_model(config: TrainingConfig, envs: VecNormalize) -> Any:
    folder = Path(config.out)
    saved = read_attributes(folder / MODEL)
    record = saved[RECORD]
    if reason := Layout.read(record).difference(Layout.of(envs)):
        raise ValueError(f"cannot resume {folder}: {reason}")
    for name in ("obs_rms", "ret_rms"):
        for key, value in record["statistics"].get(name, {}).items():
            setattr(getattr(envs, name), key, np.array(value))
    changes = {}
    if share := saved.get("exploration_fraction"):  # exploration ends at the step first planned
        changes["exploration_fraction"] = share * saved["_total_timesteps"] / config.steps
    algorithm, given = _algorithm(config.algorithm), config.all_hyperparameters()
    rate = given["learning_rate"]
    if new_rate := as_json(rate) != record["training"]["hyperparameters"]["learning_rate"]:
        _check_arguments(algorithm, {"learning_rate": schedules.learning_rate(rate)})
    model = algorithm.load(folder / MODEL, envs, device="cpu", **changes)
    schedules.go_on(model, config.steps, given, new_rate)
    if (folder / REPLAY).exists():
        model.load_replay_buffer(folder / REPLAY)
    return model


def _learn(model: Any, config: TrainingConfig, progress: bool) -> None:
    folder, done = Path(config.out), model.num_timesteps
    log = logger.Logger(None, [])
    if config.tensorboard:
        log = logger.configure(str(folder / "tensorboard"), ["tensorboard"])
    model.set_logger(log)
    _trim_episodes(folder / EPISODES, done)
    with (
        noting_interrupts() as interrupted,
        closing(log),
        progress_bar(config.algorithm if progress else None, done, config.steps) as move,
        (folder / EPISODES).open("a", buffering=1) as episodes,
    ):
        recorder = _RunKeeper(config, episodes, move, done, interrupted)
        try:
            model.learn(config.steps - done, recorder, reset_num_timesteps=not done)
        except KeyboardInterrupt:
            interrupted.set()
        _save(model, config)
    if interrupted.is_set():
        print(f"Saved {folder} at step {model.num_timesteps}; use --resume", file=sys.stderr)
        raise KeyboardInterrupt


def _trim_episodes(path: Path, done: int) -> None:
    """Drop the episodes after the checkpoint, which the policy no longer knows of."""
    rows = path.read_text().splitlines(keepends=True)[1:] if path.exists() else []
    kept = (row for row in rows if row.endswith("\n") and int(row.partition(",")[0]) <= done)
    write_file(path, "step,return,length,best_cost\n" + "".join(kept))


class _RunKeeper(BaseCallback):
    def __init__(
        self, config: TrainingConfig, episodes: Any, move: Any, done: int, interrupted: Event
    ) -> None:
        super().__init__()
        self._config, self._episodes, self._move = config, episodes, move
        self._saved, self._interrupted = done, interrupted

    def _on_step(self) -> bool:
        for info in self.locals["infos"]:
            if episode := info.get("episode"):
                row = self.num_timesteps, episode["r"], episode["l"], info["best_cost"]
                print(*row, sep=",", file=self._episodes)
        return not self._interrupted.is_set()

    def _on_rollout_end(self) -> None:
        self._move(min(self.num_timesteps, self._config.steps))

    def _on_rollout_start(self) -> None:
        # Here the weights have learnt from every step so far.
        steps, every = self.model.num_timesteps, self._config.checkpoint_every
        if steps // every > self._saved // every:
            _save(self.model, self._config)
            self._saved = steps


def _save(model: Any, config: TrainingConfig) -> None:
    folder, envs = Path(config.out), model.get_vec_normalize_env()
    layout = Layout.of(envs)
    training = getattr(model, RECORD)["training"] | {"steps": model.num_timesteps}
    if defaults_for(config.env_id).deterministic:
        training["deterministic"] = True
    record = {
        "version": VERSION,
        "algorithm": config.algorithm,
        "env_id": config.env_id,
        "operators": layout.operators,
        "features": layout.features,
        "training": training,
        "started": model.start_time,
        "statistics": statistics_of(envs),
    }
    setattr(model, RECORD, as_json(record))
    checkpoint = folder / "checkpoints" / f"step-{model.num_timesteps:09d}.zip"
    with atomic_path(checkpoint) as scratch:
        model.save(scratch)
    with atomic_path(folder / STATISTICS) as scratch:
        envs.save(str(scratch))
    if hasattr(model, "replay_buffer"):
        with atomic_path(folder / REPLAY) as scratch:
            model.save_replay_buffer(scratch)
    if is_exportable(policy := sb3.as_policy(model)):
        write_policy(policy, folder / POLICY)
    with atomic_path(folder / MODEL) as scratch:  # last, as resuming trusts it
        shutil.copyfile(checkpoint, scratch)
