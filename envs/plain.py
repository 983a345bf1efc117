"""An env's spec. Its arguments are plain data, so that it survives `to_json` and `from_json`."""

import dataclasses
import os
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from bdoa.envs.parts import is_wholly_ours
from bdoa.problem.protocol import is_problem
from bdoa.user.description import describe


class PlainSpec:
    """The attribute `spec`, which Gymnasium sets to the arguments as they were given."""

    def __get__(self, env: object, owner: type) -> EnvSpec | None:
        return None if env is None else vars(env).get("spec")

    def __set__(self, env: object, spec: EnvSpec | None) -> None:
        vars(env)["spec"] = spec and dataclasses.replace(spec, kwargs=to_plain(spec.kwargs))


def to_plain(value: Any) -> Any:
    """Return a value in the types of JSON, as far as that loses nothing."""
    if is_problem(value):  # which may be a named tuple
        return value
    if isinstance(value, Mapping):
        return {key: to_plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Enum):
        return value.value
    # `to_json` would write the fields of these without their class.
    return describe(value) if is_wholly_ours(value) else value
