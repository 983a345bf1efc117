"""A run's `constants.json`: the parts and instances, or the loop, that it resumes with."""

import inspect
import json
import os
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from bdoa.agents.forecast.model import FORECAST
from bdoa.agents.policies.loading import MODEL
from bdoa.agents.policies.zips import RECORD, read_attributes
from bdoa.agents.training.config import TrainingConfig, as_json
from bdoa.checks import check_version
from bdoa.envs.env import BDOAEnv
from bdoa.files import digest_of, write_file
from bdoa.user.classes import code_digest, is_ours
from bdoa.user.description import as_text, describe

CONSTANTS = "constants.json"
VERSION = 2


def write_constants(config: TrainingConfig, env: BDOAEnv | None) -> None:
    write_file(Path(config.out, CONSTANTS), json.dumps(_constants(config, env), indent=2) + "\n")


def check_constants(config: TrainingConfig, env: BDOAEnv | None) -> None:
    """Raise `ValueError` unless the run in the folder had an env like this, or the same loop."""
    folder, stored = Path(config.out), None
    if (folder / CONSTANTS).exists():
        stored = json.loads((folder / CONSTANTS).read_bytes())
    elif (folder / MODEL).exists():  # version 1 of an SB3 run has them in its zip, if at all
        stored = read_attributes(folder / MODEL).get(RECORD, {}).get("constants")
    if isinstance(stored, list) and env:
        cause = _difference(stored, _as_version_1(config, env))
    elif stored:
        check_version(folder / CONSTANTS, stored["version"], VERSION)
        cause = _change(stored, _constants(config, env))
    if stored and cause:
        raise ValueError(f"cannot resume {folder}: {cause}")


def _parts(env: BDOAEnv) -> list[Any]:
    return [env.settings.metaheuristic, *env.settings.operators]


def _constants(config: TrainingConfig, env: BDOAEnv | None) -> dict[str, Any]:
    if env is None:
        loop: Any = config.own_loop()
        code = code_digest(loop if inspect.isroutine(loop) else type(loop))
        return {"version": VERSION, "parts": [], "instances": None, "loop": [describe(loop), code]}
    codes = [code_digest(type(each)) for each in env.playlist.examples() if not is_ours(each)]
    parts, instances = describe(_parts(env), with_code=True), [*env.playlist.contents(), *codes]
    return {"version": VERSION, "parts": parts, "instances": digest_of(instances)}


def _change(before: dict[str, Any], now: dict[str, Any]) -> str | None:
    if cause := _difference(*([*map(as_text, each["parts"])] for each in (before, now))):
        return cause
    for then, part in zip(before["parts"], now["parts"], strict=True):
        if then != part:
            return f"the code of {part['class']}, or a function that it holds, has changed"
    if before.get("loop") != now.get("loop"):
        return "its loop has changed"
    return "its instances have changed" if before["instances"] != now["instances"] else None


def _difference(before: list[str], now: list[str]) -> str | None:
    for then, part in zip_longest(before, now, fillvalue="no further operator"):
        if then != part:
            return f"it was trained with {then}, not {part}"
    return None


def _as_version_1(config: TrainingConfig, env: BDOAEnv) -> list[str]:
    """Version 1 is a list of texts, with the public attributes alone."""
    if config.algorithm == FORECAST:
        *parts, instances = describe([*_parts(env), env.playlist.contents()[1:]])
        texts = [as_text(each, brief=True) for each in parts]
        return [*texts, f"the instances {as_text(instances, brief=True)}"]
    texts = []
    for part in _parts(env):
        held = json.loads(json.dumps(getattr(part, "__dict__", {}), default=_name_or_data))
        public = ", ".join(f"{name}={held[name]}" for name in sorted(held) if name[0] != "_")
        texts.append(f"{type(part).__name__}({public})")
    return texts


def _name_or_data(value: Any) -> Any:
    if hasattr(value, "tolist") or isinstance(value, os.PathLike | Mapping):
        return as_json(value)
    return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
