"""A training run's folder: who may write to it, what it holds, and when its run may go on."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bdoa.agents.forecast.model import FILE
from bdoa.agents.policies.loading import MODEL, POLICY
from bdoa.agents.policies.statistics import STATISTICS
from bdoa.agents.training.config import CONFIG, TrainingConfig, as_json
from bdoa.files import write_file
from bdoa.search.loops.base import Settings

EPISODES = "episodes.csv"
REPLAY = "replay_buffer.pkl"
TRIALS, CONSTANTS, PLAYS = "trials.jsonl", "constants.json", "plays"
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
    config: TrainingConfig, constants: list[str], resume: bool, overwrite: bool
) -> Iterator[None]:
    """Claim the folder of a run without SB3, which keeps its operators' `constants` in a file."""
    with claimed(folder := Path(config.out)):
        if not goes_on(config, resume, overwrite):
            clear(folder)
        elif (folder / CONSTANTS).exists():
            check_constants(folder, json.loads((folder / CONSTANTS).read_bytes()), constants)
        config.write()
        write_file(folder / CONSTANTS, json.dumps(constants, indent=2) + "\n")
        yield


def goes_on(config: TrainingConfig, resume: bool, overwrite: bool) -> bool:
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
    return resume


def constants_of(settings: Settings) -> list[str]:
    """Describe the metaheuristic and each operator by its class and its public attributes."""
    described = []
    for part in (settings.metaheuristic, *settings.operators):
        values = sorted(as_json(getattr(part, "__dict__", {})).items())
        public = ", ".join(f"{name}={value}" for name, value in values if name[0] != "_")
        described.append(f"{type(part).__name__}({public})")
    return described


def check_constants(folder: Path, trained: list[str], given: list[str]) -> None:
    for before, now in zip(trained, given, strict=True):
        if before != now:
            raise ValueError(f"cannot resume {folder}: it was trained with {before}, not {now}")


def clear(folder: Path) -> None:
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
    for name in _FOLDERS:
        shutil.rmtree(folder / name, ignore_errors=True)
