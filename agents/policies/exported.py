"""The exported policy: a JSON file of numbers and names, from which nothing is executed."""

import json
import os
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bdoa.agents.environment import Layout, has_own_range
from bdoa.agents.policies.policy import ACTIVATIONS, MLP, Normalization, Policy, Provenance
from bdoa.arrays import Floats
from bdoa.checks import check_choice, check_range, check_version
from bdoa.files import write_file

FORMAT = "bdoa-policy"
VERSION = 1
_Built = TypeVar("_Built")


def is_exportable(policy: Policy) -> bool:
    layout = policy.origin.layout
    fits = layout is not None and policy.input_shape == (len(layout.features),)
    raw = policy.input_space is None or has_own_range(policy.input_space)
    return fits and raw and isinstance(policy.network, MLP)


def write_policy(policy: Policy, path: str | os.PathLike[str]) -> None:
    network, scaling, origin = policy.network, policy.normalization, policy.origin
    if not is_exportable(policy):
        raise ValueError(
            "only a plain MLP with tanh or ReLU, of the env's own observations, can be exported: "
            "not a recurrent, maskable, QR-DQN or ARS model, nor one trained under wrappers"
        )
    assert isinstance(network, MLP)
    assert origin.layout is not None
    content = {
        "format": FORMAT,
        "version": VERSION,
        "env_id": origin.env_id,
        "training": origin.training,
        "operators": origin.layout.operators,
        "features": origin.layout.features,
        "outputs": "q-values" if policy.q_values else "logits",
        "activation": network.activation,
        "normalization": scaling
        and {
            "mean": scaling.mean.tolist(),
            "deviation": scaling.deviation.tolist(),
            "clip": scaling.clip,
        },
        "layers": layers_as_json(network.layers),
    }
    write_lines(path, content)


def write_lines(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    """Write JSON with a line for each key."""
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items())
    write_file(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_policy(path: Path) -> Policy:
    content = json_object(path.read_bytes())
    if content.get("format") != FORMAT:
        raise ValueError(f"{path} is neither a whole exported policy nor an SB3 zip")
    return built_from(path, content, VERSION, _policy)


@lru_cache(maxsize=4)  # parsing takes longer than a small solve
def json_object(text: bytes) -> dict[str, Any]:
    """Return the object that a text holds, or an empty one."""
    try:
        content = json.loads(text)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def built_from(
    path: Path, content: dict[str, Any], newest: int, build: Callable[[dict[str, Any]], _Built]
) -> _Built:
    """Check a file's version, and name the file if its content does not fit."""
    check_version(path, content.get("version"), newest)
    try:
        return build(content)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _policy(content: dict[str, Any]) -> Policy:
    layout = Layout.read(content)
    check_choice("outputs", content["outputs"], ("logits", "q-values"))
    check_choice("activation", content["activation"], ACTIVATIONS)
    width = len(layout.features)
    normalization = None
    if scaling := content["normalization"]:
        mean, deviation = (_array(scaling[key], (width,), float) for key in ("mean", "deviation"))
        if (deviation <= 0).any():
            raise ValueError("a deviation is not positive")
        normalization = Normalization(mean, deviation, check_range("clip", scaling["clip"], 0))
    layers = read_layers(content["layers"], width)
    if not layers or len(layers[-1][1]) != len(layout.operators):
        raise ValueError("the last layer does not have one output per operator")
    origin = Provenance(content["env_id"], layout, dict(content["training"]))
    network = MLP(layers, content["activation"])
    return Policy(network, normalization, origin, q_values=content["outputs"] == "q-values")


def layers_as_json(layers: Sequence[tuple[NDArray[Any], NDArray[Any]]]) -> list[dict[str, Any]]:
    return [
        {"weights": _shortest(weights), "biases": _shortest(biases)} for weights, biases in layers
    ]


def read_layers(stored: Any, width: int) -> list[tuple[Floats, Floats]]:
    """Return the weights and biases of layers, of which the first takes `width` inputs."""
    layers = []
    for layer in stored:
        inputs, width = width, len(layer["biases"])
        weights = _array(layer["weights"], (width, inputs), np.float32)
        layers.append((weights, _array(layer["biases"], (width,), np.float32)))
    return layers


def _array(values: Any, shape: tuple[int, ...], precision: Any) -> Floats:
    array = np.array(values, dtype=precision).astype(np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers in the shape {shape}")
    return array


def _shortest(values: NDArray[Any]) -> Any:
    """Return the fewest digits that give the same float32 values back."""
    return values.astype(np.float32).astype(str).astype(np.float64).tolist()
