"""What `bdoa train --algorithm forecast` learns, and its file: JSON, from which nothing is run."""

import hashlib
import os
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdoa.agents.forecast.network import OUTPUTS, Layer, Network
from bdoa.agents.policies.exported import (
    built_from,
    json_object,
    layers_as_json,
    read_layers,
    write_lines,
)
from bdoa.checks import check_count, check_range
from bdoa.envs.records import COLUMNS, PER_KNOWN
from bdoa.user.description import Description, agree, as_text, holds_users_code

FORECAST, FORMAT, VERSION = "forecast", "bdoa-forecast", 2
FILE = "forecast.json"
SHIPPED_FILE = Path(__file__).with_name(FILE)
_HALF_LIFE = 4  # steps, after which half of the early sharpness is left


class Sharpness(NamedTuple):
    """The power to which forecasts are raised. It is `late`, plus `early` in the first steps."""

    early: float
    late: float

    def after(self, steps: float) -> float:
        return self.late + self.early / (1 + steps / _HALF_LIFE)


@dataclass(frozen=True, eq=False)
class Model:
    """The first layer takes the `COLUMNS` of a record, and then those for each of `repairs`.

    A repair of ours is its spec, and a user's is its description. In a file of version 1, a user's
    is a text too: the brief form of that description.

    `rounds` has the steps of each round of its training, and `training` says how to repeat that.
    """

    env_id: str
    repairs: tuple[Description, ...]
    layers: list[Layer]
    sharpness: Sharpness
    rounds: tuple[int, ...] = ()
    training: dict[str, Any] = field(default_factory=dict)

    def __deepcopy__(self, memo: object) -> "Model":
        return self

    @cached_property
    def network(self) -> Network:
        return Network.of(self.layers)

    @cached_property
    def digest(self) -> str:
        """Of all that decides its choices."""
        numbers = b"".join(part.tobytes() for layer in self.layers for part in layer)
        return hashlib.sha256(repr((self.repairs, *self.sharpness)).encode() + numbers).hexdigest()

    def place_of(self, repair: Description) -> int | None:
        forms = (repair, as_text(repair, brief=True))
        same = (at for at, known in enumerate(self.repairs) if known in forms)
        used_since = (at for at, known in enumerate(self.repairs) if agree(known, repair))
        return next(chain(same, used_since), None)


def listed_as(repair: Description) -> Description:
    """Return a repair as `Model.repairs` holds it."""
    return repair if holds_users_code(repair) else as_text(repair)


def forecast_file(source: str | os.PathLike[str]) -> Path | None:
    """Return the forecast's file that a path is or holds, or None if it is something else."""
    path = Path(source).expanduser()
    path = path / FILE if path.is_dir() else path
    is_text = path.is_file() and not zipfile.is_zipfile(path)
    return path if is_text and f'"{FORMAT}"'.encode() in path.read_bytes() else None


def write_model(model: Model, path: Path) -> None:
    content = {"format": FORMAT, "version": VERSION, "env_id": model.env_id}
    content |= {"training": model.training, "rounds": model.rounds}
    content |= {"sharpness": model.sharpness._asdict(), "repairs": model.repairs}
    write_lines(path, content | {"columns": COLUMNS, "layers": layers_as_json(model.layers)})


def read_model(path: Path) -> Model:
    content = json_object(path.read_bytes())
    if content.get("format") != FORMAT:
        raise ValueError(f"{path} is not a whole file of `bdoa train --algorithm forecast`")
    return built_from(path, content, VERSION, _model)


def _model(content: dict[str, Any]) -> Model:
    if tuple(content["columns"]) != COLUMNS:
        raise ValueError("its columns are not those of the records")
    repairs = tuple(content["repairs"])
    stored = read_layers(content["layers"], len(COLUMNS) + PER_KNOWN * len(repairs))
    layers = [(weights.astype(np.float32), biases.astype(np.float32)) for weights, biases in stored]
    if not layers or len(layers[-1][1]) != OUTPUTS:
        raise ValueError(f"the last layer does not have {OUTPUTS} outputs")
    powers = (check_range(name, content["sharpness"][name], 0) for name in Sharpness._fields)
    rounds = tuple(check_count("a round's steps", steps, 1) for steps in content["rounds"])
    sharpness, training = Sharpness(*map(float, powers)), dict(content["training"])
    return Model(str(content["env_id"]), repairs, layers, sharpness, rounds, training)
