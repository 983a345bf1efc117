"""What an SB3 zip says of its model, read without torch."""

import base64
import json
import pickle
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bdoa.checks import check_version

# SB3 saves a model's attributes, so this one makes the zip carry its own env and normalisation.
RECORD = "bdoa_record"
VERSION = 1


def read_attributes(path: Path, *pickled: str) -> dict[str, Any]:
    """Return the model's attributes. Only those named are unpickled, which can run code."""
    try:
        with zipfile.ZipFile(path) as archive:
            attributes = dict(json.loads(archive.read("data")))
        for name in pickled:
            if isinstance(stored := attributes[name], dict):
                attributes[name] = pickle.loads(base64.b64decode(stored[":serialized:"]))
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile, pickle.UnpicklingError):
        raise ValueError(f"{path} is not a model saved by SB3") from None
    if record := attributes.get(RECORD):
        check_version(path, record["version"], VERSION)
    return attributes


def recorded_statistics(attributes: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the normalisation that `train` recorded, unless other code has trained on since."""
    if not (record := attributes.get(RECORD)):
        return None
    started = attributes.get("start_time")
    same_steps = record["training"]["steps"] == attributes["num_timesteps"]
    return (
        record["statistics"] if same_steps and record.get("started", started) == started else None
    )


def is_ars(attributes: Mapping[str, Any]) -> bool:
    return "n_delta" in attributes
