"""Finds, loads and exports trained policies. Only an SB3 zip makes this import torch."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

from bdoa.agents.environment import Layout, make_env
from bdoa.agents.policies.exported import read_policy, write_policy
from bdoa.agents.policies.policy import Policy

MODEL = "model.zip"
POLICY = "policy.json"
STATISTICS = "vecnormalize.pkl"


def policy_files(source: str | os.PathLike[str]) -> list[Path]:
    """Return the policy's own file, then any normalisation statistics beside an SB3 zip."""
    path = Path(source).expanduser()
    if path.is_dir():
        candidates, missing = [path / POLICY, path / MODEL], f"holds no {POLICY} or {MODEL}"
    else:
        candidates, missing = [path, Path(f"{path}.zip")], "does not exist"
    found = next((each for each in candidates if each.is_file()), None)
    if found is None:
        raise FileNotFoundError(f"{path} {missing}")
    if not zipfile.is_zipfile(found):
        return [found]
    beside = (found.with_name(name) for name in (STATISTICS, "vec_normalize.pkl"))
    return [found, *[each for each in beside if each.is_file()][:1]]


def load_policy(source: str | os.PathLike[str]) -> Policy:
    """Load a run folder, an exported policy or an SB3 zip. A zip can run code: trust its author."""
    path, *statistics = policy_files(source)
    if not zipfile.is_zipfile(path):
        return read_policy(path)
    from bdoa.agents.policies.sb3 import read_model

    return read_model(path, *statistics)


def export_policy(
    source: str | os.PathLike[str], target: str | os.PathLike[str], env_id: str | None = None
) -> None:
    """Write an MLP policy as JSON. `env_id` names the env of a zip that does not record it."""
    policy = load_policy(source)
    if Path(target).suffix != ".json":
        raise ValueError(f"an exported policy's name ends in .json, unlike {target}")
    if env_id is not None:
        layout = Layout.of(make_env(env_id, {}))
        policy.attach(layout)
        policy.origin = replace(policy.origin, env_id=env_id, layout=layout)
    elif policy.origin.layout is None:
        raise ValueError(f"{source} does not record its env: name it, as in --env BDOA-v0")
    write_policy(policy, target)
