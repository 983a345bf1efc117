"""Where an environment's instances come from."""

import os
from collections.abc import Sequence

import numpy as np

from bdoa.checks import check_choice
from bdoa.problem.catalogue import files_of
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
        if files := files_of(source):
            resolved += map(load, files)
        else:
            resolved.append(source if _family(source) else load(source))
    return resolved


class Playlist:
    """The instances of successive episodes: drawn at `random`, or in a `cycle` from the first."""

    def __init__(self, sources: Source | Sequence[Source], order: str = "random") -> None:
        check_choice("order", order, ("cycle", "random"))
        self._sources = resolve(sources)
        self._order = order
        self.played = 0  # a cycle starts again when this is 0

    def contents(self) -> list[object]:
        """Return something that is equal for playlists that play alike."""
        return [self._order, *(getattr(each, "fingerprint", each) for each in self._sources)]

    def draw(self, rng: np.random.Generator) -> Instance:
        count = len(self._sources)
        at_random = self._order == "random" and count > 1
        source = self._sources[int(rng.integers(count)) if at_random else self.played % count]
        self.played += 1
        if isinstance(source, Instance):
            return source
        return generate(str(_family(source)), int(rng.integers(*_FRESH_SEEDS)))


def _family(source: Source) -> str | None:
    parsed = parse_generated_name(source) if isinstance(source, str) else None
    return parsed[0] if parsed and parsed[1] is None else None
