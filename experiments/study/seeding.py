"""The seed that a run's episode gets."""

import hashlib
from typing import Any

from bdoa.experiments.study.store import Key

SEEDINGS = ("per-instance", "shared")


def episode_seed(key: Key, configuration: dict[str, Any]) -> int:
    """Return the study's seed itself if shared, or else one derived from it and the instance.

    A shared seed gives an agent the same draws on every instance. ε-greedy tends to stay with its
    first random pick, so a test over instances would count a few such picks many times.
    """
    if "seeding" not in configuration:
        return key.seed
    return int.from_bytes(hashlib.sha256(f"{key.instance} {key.seed}".encode()).digest()[:4])
