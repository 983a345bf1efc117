"""Where an environment's instances come from."""

import os
from collections.abc import Sequence

import numpy as np

from bdoa.problem.generators import generate, parse_generated_name
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.loading import load

Source = str | os.PathLike[str] | Instance

# Fresh instances never coincide with those of low seeds, which are kept for validation.
_FRESH_SEEDS = (1_000_000, 2**32)


def resolve(sources: Source | Sequence[Source]) -> list[Source]:
    """Load each source. A family, `gen-FAMILY`, stays a name: it is a new instance at each draw."""
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not listed:
        raise InstanceError("the list of instances is empty")
    resolved: list[Source] = []
    for source in listed:
        if not isinstance(source, str | os.PathLike | Instance):
            raise InstanceError(f"an instance is a name, a path or an Instance, not {source!r}")
        resolved.append(source if _family(source) else load(source))
    return resolved


def draw(resolved: Sequence[Source], rng: np.random.Generator) -> Instance:
    source = resolved[int(rng.integers(len(resolved)))] if len(resolved) > 1 else resolved[0]
    if family := _family(source):
        return generate(family, int(rng.integers(*_FRESH_SEEDS)))
    return load(source)


def _family(source: Source) -> str | None:
    parsed = parse_generated_name(source) if isinstance(source, str) else None
    return parsed[0] if parsed and parsed[1] is None else None
