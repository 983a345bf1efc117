"""A training run's folder: who may write to it, what it holds, and when its run may go on."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bdoa.agents.forecast.model import FILE
from bdoa.agents.policies.loading import MODEL, POLICY
from bdoa.agents.policies.statistics import STATISTICS
from bdoa.agents.training.config import CONFIG, TrainingConfig
from bdoa.agents.training.constants import CONSTANTS, check_constants, write_constants
from bdoa.envs.env import BDOAEnv

EPISODES = "episodes.csv"
REPLAY = "replay_buffer.pkl"
TRIALS, PLAYS = "trials.jsonl", "plays"
_LOCK = ".lock"
_FILES = (MODEL, POLICY, STATISTICS, EPISODES, REPLAY, TRIALS, CONSTANTS, FILE)
_FOLDERS = ("checkpoints", "tensorboard", PLAYS)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other trainings out of the folder. The lock ends with its process, however that ends."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise FileExistsError(
            f"another training is running in {folder}: stop it, or use another --out"
        ) from None
    try:
        with lock:
            yield
    finally:
        if is_new and all(path.name == _LOCK for path in folder.iterdir()):  # it never began
            shutil.rmtree(folder)


@contextmanager
def begun(
    config: TrainingConfig, env: BDOAEnv | None, resume: bool, overwrite: bool
) -> Iterator[None]:
    """Claim the folder for a run without SB3, and write its settings."""
    with claimed(Path(config.out)):
        begin(config, env, goes_on(config, env, resume, overwrite))
        yield


def begin(config: TrainingConfig, env: BDOAEnv | None, keeps_run: bool) -> None:
    """Write a run's settings. `env` is one that has not been played, if the run has a fixed env."""
    if not keeps_run:
        _clear(Path(config.out))
    config.write()
    if not config.is_general:
        write_constants(config, env)


def goes_on(config: TrainingConfig, env: BDOAEnv | None, resume: bool, overwrite: bool) -> bool:
    """Tell whether the folder holds a run to go on with. Refuse one that would be lost."""
    folder = Path(config.out)
    if not any((folder / name).exists() for name in (CONFIG, *_FILES, *_FOLDERS)):
        return False
    if not (folder / CONFIG).exists():
        raise FileExistsError(f"{folder} holds files that `bdoa train` did not write")
    earlier = TrainingConfig.read(folder)
    if not (resume or overwrite):
        raise FileExistsError(f"{folder} holds a run: use --resume, --overwrite or another --out")
    if resume:
        config.check_continues(earlier)
    if resume and not config.is_general:
        check_constants(config, env)
    return resume


def _clear(folder: Path) -> None:
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
    for name in _FOLDERS:
        shutil.rmtree(folder / name, ignore_errors=True)
