"""Finds, loads and exports trained policies. Only an SB3 zip makes this import torch."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym

from bdoa.agents.layout import Layout
from bdoa.agents.policy import Policy
from bdoa.agents.policy_file import read_policy, write_policy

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
    from bdoa.agents.sb3 import read_model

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


def make_env(env_id: str, env_kwargs: dict[str, Any]) -> gym.Env[Any, Any]:
    """Call `gym.make`, turning a wrong id or option into a `ValueError`."""
    try:
        env = gym.make(env_id, disable_env_checker=True, **env_kwargs)
    except (gym.error.Error, TypeError) as error:
        cause = str(error).partition(" was raised from")[0]
        raise ValueError(f"cannot make the env {env_id}: {cause}") from None
    if not env.has_wrapper_attr("operator_names"):
        raise ValueError(f"{env_id} is not one of bdoa's envs, such as BDOA-v0 and BDOAPlus-v0")
    return env
