"""What `bdoa train --algorithm forecast` learns, and its file: JSON, from which nothing is run."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdoa.agents.forecast.context import CONTEXT, NO_TRAITS, Option, traits_of
from bdoa.agents.forecast.network import OUTPUTS, Layer, Network
from bdoa.agents.policies.exported import (
    built_from,
    json_object,
    layers_as_json,
    read_layers,
    write_lines,
)
from bdoa.checks import check_count, check_range
from bdoa.envs.profile import Profile
from bdoa.envs.records import COLUMNS, PER_KNOWN
from bdoa.user.description import Description, agree, as_text, holds_users_code

FORECAST, FORMAT, VERSION = "forecast", "bdoa-forecast", 2
FILE = "forecast.json"
SHIPPED_FILE = Path(__file__).with_name(FILE)
_CURIOSITY = 0.4
_HALF_LIFE = 4  # steps, after which half of the early sharpness is left


class Sharpness(NamedTuple):
    """The power to which forecasts are raised. It is `late`, plus `early` in the first steps."""

    early: float
    late: float

    def after(self, steps: float) -> float:
        return self.late + self.early / (1 + steps / _HALF_LIFE)


@dataclass(frozen=True, eq=False)
class Model:
    """The first layer takes a record's `COLUMNS`, those for each of `repairs`, and further ones.

    Attributes:
        repairs: one of ours is its spec, and a user's is its description. In a file of version 1,
            a user's is a text too: the brief form of that description.
        features: those of an observation that it reads after the `CONTEXT`. In version 1 this is
            None, and it reads neither.
        options: the actions of a user's training, by which it knows them in that user's loop.
        curiosity: over one more than its uses, this is added to the log of an unknown repair's
            forecast. Most of those in training are poor, so a good one would else wait long.
        rounds, training: the steps of each round of its training, and how to repeat that.
    """

    env_id: str
    repairs: tuple[Description, ...]
    layers: list[Layer]
    sharpness: Sharpness
    features: tuple[str, ...] | None = None
    options: tuple[Option, ...] = ()
    curiosity: float = _CURIOSITY
    rounds: tuple[int, ...] = ()
    training: dict[str, Any] = field(default_factory=dict)

    def __deepcopy__(self, memo: object) -> "Model":
        return self

    @cached_property
    def network(self) -> Network:
        return Network.of(self.layers)

    @property
    def further_columns(self) -> tuple[str, ...]:
        return () if self.features is None else (*CONTEXT, *self.features)

    @property
    def n_inputs(self) -> int:
        return len(COLUMNS) + PER_KNOWN * len(self.repairs) + len(self.further_columns)

    @cached_property
    def digest(self) -> str:
        """Of all that decides its choices."""
        numbers = b"".join(part.tobytes() for layer in self.layers for part in layer)
        further = () if self.features is None else (self.features, self.options, self.curiosity)
        text = repr((self.repairs, *self.sharpness, *further))
        return hashlib.sha256(text.encode() + numbers).hexdigest()

    def repair_in(self, action: Description) -> Description:
        """Return the part of an action that `repairs` would list.

        That is all of it if the model cannot read its scheme, as with a user's transfer function.
        """
        is_pair = action["class"] == "Action" and "constants" not in action
        if self.features is None or not is_pair or holds_users_code(action["transfer"]):
            return action
        return action["repair"]

    def options_for(
        self, profile: Profile, place_of: Callable[[Description], int | None]
    ) -> tuple[Option, ...]:
        repairs = [*map(self.repair_in, profile.operators)]
        parts = map(place_of, repairs), map(repairs.index, repairs), map(traits_of, profile.schemes)
        return tuple(map(Option, *parts))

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
    content |= {name: getattr(model, name) for name in ("features", "options", "curiosity")}
    content |= {"columns": COLUMNS + CONTEXT * (model.features is not None)}
    write_lines(path, content | {"layers": layers_as_json(model.layers)})


def read_model(path: Path) -> Model:
    content = json_object(path.read_bytes())
    if content.get("format") != FORMAT:
        raise ValueError(f"{path} is not a whole file of `bdoa train --algorithm forecast`")
    return built_from(path, content, VERSION, _model)


def _model(content: dict[str, Any]) -> Model:
    features, repairs = content.get("features"), tuple(content["repairs"])
    if tuple(content["columns"]) != COLUMNS + CONTEXT * (features is not None):
        raise ValueError("its columns are not those of the records")
    powers = (check_range(name, content["sharpness"][name], 0) for name in Sharpness._fields)
    stored = enumerate(content.get("options", ()))
    model = Model(
        str(content["env_id"]),
        repairs,
        [],
        Sharpness(*map(float, powers)),
        None if features is None else tuple(map(str, features)),
        tuple(_option(action, len(repairs), *each) for action, each in stored),
        check_range("curiosity", content.get("curiosity", _CURIOSITY), 0),
        tuple(check_count("a round's steps", steps, 1) for steps in content["rounds"]),
        dict(content["training"]),
    )
    for weights, biases in read_layers(content["layers"], model.n_inputs):
        model.layers.append((weights.astype(np.float32), biases.astype(np.float32)))
    if not model.layers or len(model.layers[-1][1]) != OUTPUTS:
        raise ValueError(f"the last layer does not have {OUTPUTS} outputs")
    return model


def _option(action: int, n_repairs: int, place: int, kin: int, traits: list[float]) -> Option:
    """Kernels index by these numbers, and check no bounds."""
    is_whole = len(traits) == len(NO_TRAITS)
    if not (is_whole and place in range(n_repairs) and kin in range(action + 1)):
        raise ValueError(f"its action {action} does not fit its repairs")
    return Option(place, kin, tuple(float(check_range("a trait", each, 0, 1)) for each in traits))
