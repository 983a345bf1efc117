"""Which `VecNormalize` statistics a model needs. SB3 saves them apart from it, if at all."""

import os
import pickle
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bdoa.agents.policies.zips import is_ars, read_attributes, recorded_statistics

STATISTICS = "vecnormalize.pkl"
NONE = "none"
_USUAL_NAMES = (STATISTICS, "vec_normalize.pkl")
_EVIDENCE = ("_last_obs", "_last_original_obs", "observation_space", "_total_timesteps")
_CHECKPOINT = re.compile(r"(.*)_(\d+_steps)")


def statistics_file(model: Path, named: str | os.PathLike[str] | None = None) -> Path | None:
    """Return the file of statistics for an SB3 zip, or None if it needs none.

    A file that is `named`, from the zip's folder or else the current one, is taken on trust.
    """
    if named == NONE:
        return None
    if named is not None:
        given = Path(named).expanduser()
        for path in (model.parent / given, given):
            if path.is_file():
                return path
        raise FileNotFoundError(f"{named} does not exist, nor in the folder of {model}")
    attributes = read_attributes(model, *_EVIDENCE)
    if recorded_statistics(attributes) is not None:
        return None
    if (needed := was_normalized(attributes)) is False:
        return None
    finished = attributes["num_timesteps"] >= attributes["_total_timesteps"]
    found = [path for path in _candidates(model) if path.is_file()]
    for path in found:
        verdict = _were_in_use(normalizer := read_normalizer(path), attributes)
        if verdict is None and _lies_on_another(normalizer):
            raise ValueError(
                f"{path} scaled observations that were scaled already: load the model with its env "
                f"and pass that, or wrap the env as in training and name {model}:statistics=FILE"
            )
        if verdict or (verdict is None and (finished or path.name not in _USUAL_NAMES)):
            return path
    cause = f"{found[0]} is of another run or moment" if found else "its statistics are missing"
    advice = (
        f"Name their file, as in {model}:statistics=FILE (--statistics for `bdoa export`); "
        f"statistics={NONE} runs it on the observations as they come"
    )
    if needed or found:
        raise ValueError(f"{model} was trained under VecNormalize, and {cause}. {advice}")
    warnings.warn(f"{model} may have been trained under VecNormalize. {advice}", stacklevel=2)
    return None


def was_normalized(attributes: Mapping[str, Any]) -> bool | None:
    """Tell from a model's attributes whether its observations were normalised. None: unknown.

    `_last_original_obs` alone does not tell: DQN always sets it, and so does a `VecNormalize` of
    rewards only. But normalising makes some features negative, and the envs' own never are.
    """
    original, last = attributes.get("_last_original_obs"), attributes.get("_last_obs")
    if original is None:
        return False
    if not isinstance(last, np.ndarray):  # loading with an env drops it
        return None
    if is_ars(attributes):  # it keeps both from its first reset
        return not np.array_equal(original, last)
    if (original >= 0).all():
        return bool((last < 0).any())
    space = attributes["observation_space"]
    return True if ((last < space.low) | (last > space.high)).any() else None


def normalizers_of(model: Any) -> list[Any]:
    """Return the `VecNormalize` layers that scale a model's observations, the innermost first."""
    envs = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    layers = []
    while envs is not None:
        layers += [envs] if vars(envs).get("norm_obs") else []
        envs = vars(envs).get("venv")
    return layers[::-1]


def read_normalizer(path: Path) -> Any:
    try:
        normalizer = pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if "norm_obs" not in getattr(normalizer, "__dict__", ()):
        raise ValueError(f"{path} was not saved by VecNormalize")
    return normalizer


def statistics_of(normalizer: Any) -> dict[str, Any]:
    """Return a `VecNormalize`'s state as plain numbers."""
    if isinstance(vars(normalizer).get("obs_rms"), dict):
        raise ValueError("a model's observations must be a Box, not a Dict")
    moments = {
        name: {key: np.asarray(value).tolist() for key, value in vars(running).items()}
        for name in ("obs_rms", "ret_rms")
        if (running := vars(normalizer).get(name))
    }
    if not normalizer.norm_obs:
        moments.pop("obs_rms", None)
    return {**moments, "clip": normalizer.clip_obs, "epsilon": normalizer.epsilon}


def usual_files(model: Path) -> list[Path]:
    return [model.with_name(name) for name in _USUAL_NAMES]


def _candidates(model: Path) -> list[Path]:
    """The names of `CheckpointCallback`, of SB3's docs, and of RL Zoo's ENV_1/ENV/."""
    own = f"{model.stem}_{STATISTICS}"
    if checkpoint := _CHECKPOINT.fullmatch(model.stem):
        own = checkpoint.expand(r"\1_vecnormalize_\2.pkl")
    zoo = (model.stem, model.absolute().parent.name.rpartition("_")[0])
    in_zoo = [model.parent / name / STATISTICS for name in zoo]
    return [model.with_name(own), *usual_files(model), *in_zoo]


def _lies_on_another(normalizer: Any) -> bool:
    """An inner `VecNormalize` keeps the env's space, but its observations fall below that."""
    given, space = normalizer.old_obs, normalizer.observation_space
    return bool(normalizer.norm_obs and np.size(given) and (given < space.low).any())


def _were_in_use(normalizer: Any, attributes: Mapping[str, Any]) -> bool | None:
    """Tell whether these statistics normalised the model's last observation. None: unknown.

    Undoing the right ones gives exactly 0 or 1 for each feature that has no other values, such as
    `OPERATOR_last`. Statistics saved in a callback are one batch ahead of that observation.
    """
    last = attributes["_last_obs"]
    if not isinstance(last, np.ndarray) or is_ars(attributes):
        return None
    if not normalizer.norm_obs:
        return False if was_normalized(attributes) else None
    running, batch = normalizer.obs_rms, np.asarray(normalizer.old_obs, dtype=np.float64)
    if running.mean.shape != last.shape[1:]:
        return None if last[0].size % running.mean.size == 0 else False  # stacked afterwards
    mean, count = running.mean, running.count
    binary = (abs(running.var - mean * (1 - mean)) < 1e-5 + 2e-4 / count) & (running.var > 1e-3)
    telling = binary & (abs(last) < normalizer.clip_obs)
    if not telling.any():
        return None
    moments = [(mean, running.var)]
    if count > len(batch) and batch.shape[1:] == mean.shape:
        earlier = (count * mean - batch.sum(axis=0)) / (count - len(batch))
        squares = (count * (running.var + mean**2) - (batch**2).sum(axis=0)) / (count - len(batch))
        moments.append((earlier, np.maximum(squares - earlier**2, 0)))
    undone = (
        (last * np.sqrt(var + normalizer.epsilon) + centre)[telling] for centre, var in moments
    )
    return any((np.minimum(abs(values), abs(values - 1)) < 1e-6).all() for values in undone)
