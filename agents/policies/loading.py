"""Finds, loads and exports trained policies. Only an SB3 zip makes this import torch."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

from bdoa.agents.environment import Layout, make_env
from bdoa.agents.forecast.model import forecast_file
from bdoa.agents.policies.exported import read_policy, write_policy
from bdoa.agents.policies.policy import Policy
from bdoa.agents.policies.statistics import (
    NONE,
    read_normalizer,
    statistics_file,
    statistics_of,
    usual_files,
)
from bdoa.agents.policies.zips import read_attributes, recorded_statistics
from bdoa.ids import RECORDS, find_record

MODEL = "model.zip"
POLICY = "policy.json"

_Path = str | os.PathLike[str]


def policy_files(source: _Path, statistics: _Path | None = None) -> list[Path]:
    """Return the policy's own file, then that of an SB3 zip's normalisation, if it has one."""
    path = _own_file(source, statistics)
    if not zipfile.is_zipfile(path):
        return [path]
    if statistics is None and recorded_statistics(read_attributes(path)) is not None:
        # The zip holds its own, but the keys of stored studies count the copy beside it.
        return [path, *[each for each in usual_files(path) if each.is_file()][:1]]
    found = statistics_file(path, statistics)
    return [path, found] if found else [path]


def load_policy(source: _Path, *, statistics: _Path | None = None) -> Policy:
    """Load the policy at `source`: a run folder, an exported policy or an SB3 zip.

    A zip can run code: trust its author. If `VecNormalize` scaled its observations, the statistics
    are looked for beside `NAME.zip`, as `NAME_vecnormalize.pkl`, `vecnormalize.pkl` or
    `vec_normalize.pkl`, and where `CheckpointCallback` and RL Zoo put them. They are checked
    against the zip's last observation, which ARS does not keep. `statistics` names the file
    instead, from the zip's folder or else the current one, or is "none".
    """
    path = _own_file(source, statistics)
    if not zipfile.is_zipfile(path):
        return read_policy(path)
    from bdoa.agents.policies.sb3 import read_model

    if found := statistics_file(path, statistics):
        return read_model(path, statistics_of(read_normalizer(found)))
    return read_model(path, {} if statistics == NONE else None)


def export_policy(
    source: _Path, target: _Path, env_id: str | None = None, *, statistics: _Path | None = None
) -> None:
    """Write the MLP policy at `source` to the JSON file `target`.

    `env_id` names the env of a zip that does not record it. `statistics` is as for `load_policy`.
    The export has SB3's probabilities or Q-values, up to float32 rounding.
    """
    policy = load_policy(source, statistics=statistics)
    if Path(target).suffix != ".json":
        raise ValueError(f"an exported policy's name ends in .json, unlike {target}")
    if env_id is not None:
        own = find_record(env_id)
        kin = (each for each in RECORDS.values() if own and each.loop == own.loop)
        operators = next((each.operators for each in kin if policy.suits(each)), None)
        layout = Layout.of(make_env(env_id, {"operators": operators}))
        policy.attach(layout)
        policy.origin = replace(policy.origin, env_id=env_id, layout=layout)
    elif policy.origin.layout is None:
        raise ValueError(f"{source} does not record its env: name it, as in --env BDOARepairs-v0")
    write_policy(policy, target)


def _own_file(source: _Path, statistics: _Path | None) -> Path:
    path = Path(source).expanduser()
    if forecast_file(path):
        raise ValueError(f"{path} is a forecast, which needs no export: pass it to make_agent")
    candidates, missing = [path, Path(f"{path}.zip")], "does not exist"
    if path.is_dir():
        zoo = path / f"{path.absolute().name.rpartition('_')[0]}.zip"  # RL Zoo's ENV_1/ENV.zip
        candidates = [path / POLICY, path / MODEL, zoo, *candidates]
        missing = f"holds no {POLICY} or {MODEL}"
        if (path / "config.json").is_file():
            missing += ": its training has saved no agent yet, and can go on with --resume"
    found = next((each for each in candidates if each.is_file()), None)
    if found is None:
        raise FileNotFoundError(f"{path} {missing}")
    if statistics is not None and not zipfile.is_zipfile(found):
        raise ValueError(f"statistics are for an SB3 zip: {found} holds its own")
    return found
