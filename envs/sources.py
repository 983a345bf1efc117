"""Where an environment's instances come from."""

from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from bdoa.checks import check_choice
from bdoa.problem.errors import InstanceError
from bdoa.problem.generators import generate, parse_generated_name
from bdoa.problem.protocol import Problem
from bdoa.problem.sources import Source, each_source, example_of, load_problem
from bdoa.user.problems import fingerprint_of

# Fresh instances never coincide with those of low seeds, which are kept for validation.
_FRESH_SEEDS = (1_000_000, 2**32)


class Fresh(NamedTuple):
    """An instance that is yet to be generated."""

    family: str
    seed: int


MADE_AHEAD: WeakValueDictionary[Fresh, Problem] = WeakValueDictionary()  # see forerunner.py


def resolve(sources: Any, format: str | None) -> list[Source]:
    """Load each source. A family, `gen-FAMILY`, stays a name: it is a new instance at each draw."""
    if not (listed := each_source(sources, format, sets=False)):
        raise InstanceError("the list of instances is empty")
    return [each if _family(each) else load_problem(each, format) for each in listed]


class Playlist:
    """The instances of successive episodes: drawn at `random`, or in a `cycle` from the first.

    `format` is that of the files among the sources.
    """

    def __init__(self, sources: Any, order: str = "random", format: str | None = None) -> None:
        check_choice("order", order, ("cycle", "random"))
        self._sources: list[Any] = resolve(sources, format)
        self._order = order
        self.played = 0  # a cycle starts again when this is 0
        self.drew_prepared = False

    def contents(self) -> list[object]:
        """Return something that is equal for playlists that play alike."""
        held = (each if isinstance(each, str) else fingerprint_of(each) for each in self._sources)
        return [self._order, *held]

    def examples(self) -> list[Problem]:
        """Return a problem of each class that it plays."""
        return list({type(each): each for each in map(example_of, self._sources)}.values())

    @property
    def has_families(self) -> bool:
        return any(isinstance(each, str) for each in self._sources)

    def draw(self, rng: np.random.Generator) -> Problem:
        drawn = self._next(rng)
        self.played += 1
        self.drew_prepared = isinstance(drawn, Fresh) and drawn in MADE_AHEAD
        return MADE_AHEAD.get(drawn) or generate(*drawn) if isinstance(drawn, Fresh) else drawn

    def foresee(self, rng: np.random.Generator) -> Fresh | None:
        """Return what `draw` would generate, if anything. It uses up `rng`, so pass a copy."""
        return drawn if isinstance(drawn := self._next(rng), Fresh) else None

    def _next(self, rng: np.random.Generator) -> Problem | Fresh:
        count = len(self._sources)
        at_random = self._order == "random" and count > 1
        source = self._sources[int(rng.integers(count)) if at_random else self.played % count]
        family = _family(source)
        return Fresh(family, int(rng.integers(*_FRESH_SEEDS))) if family else source


def _family(source: Source) -> str | None:
    parsed = parse_generated_name(source) if isinstance(source, str) else None
    return parsed[0] if parsed and parsed[1] is None else None
