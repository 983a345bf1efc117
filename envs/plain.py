"""An env's spec. Its arguments are plain data, so that it survives `to_json` and `from_json`."""

import dataclasses
import os
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from bdoa.checks import check_choice
from bdoa.envs.variants import LOOPS
from bdoa.search.swarm.doa import DOA


class PlainSpec:
    """The attribute `spec`, which Gymnasium sets to the arguments as they were given."""

    def __get__(self, env: object, owner: type) -> EnvSpec | None:
        return None if env is None else vars(env).get("spec")

    def __set__(self, env: object, spec: EnvSpec | None) -> None:
        vars(env)["spec"] = spec and dataclasses.replace(spec, kwargs=to_plain(spec.kwargs))


def from_plain(value: Any) -> Any:
    """Turn `{"class": "DOA", "alpha": 0.5}`, alone or in a list, back into that object."""
    if isinstance(value, list | tuple):
        return [from_plain(each) for each in value]
    if not isinstance(value, Mapping):
        return value
    fields, classes = dict(value), _own_classes()
    name = fields.pop("class", None)
    check_choice(f'"class" in {value!r}', name, classes)
    return classes[name](**fields)


def to_plain(value: Any) -> Any:
    """Return a value in the types of JSON, as far as that loses nothing."""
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
    if type(value) in _own_classes().values():
        given = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        return {"class": type(value).__name__, **to_plain(given)}
    return value


def _own_classes() -> dict[str, type]:
    objects = [DOA(), *(each for *_, named in LOOPS.values() for each in named.values())]
    return {type(each).__name__: type(each) for each in objects if dataclasses.is_dataclass(each)}
