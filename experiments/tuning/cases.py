"""The instances and seeds that all candidates share, and the fresh ones of the final check."""

import random
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle, islice

from bdoa.experiments.scoring.shipped import shipped_instances
from bdoa.experiments.study.jobs import Case
from bdoa.problem.errors import listed
from bdoa.problem.generators import parse_generated_name
from bdoa.problem.protocol import problem_name
from bdoa.problem.sources import Source, load_problem
from bdoa.user.problems import Loaded, fingerprint_of, load_each

# The seeds of drawn instances lie above those of suites and validation, and below training's.
_FOR_TUNING, _FOR_CHECK = 100_000, 500_000
_MOST_CASES = 400_000
_MOST_MISSES = 1000  # in a row, of a family that has few distinct instances
_HELD_OUT_EVERY, _HELD_OUT_FROM = 3, 15  # which leaves enough for an interval


class Cases:
    """Goes round the sources. A family gives a new instance each time, and all a new seed."""

    def __init__(self, sources: Sequence[Source], seed: int, format: str | None = None) -> None:
        if not (every := list(sources)):
            raise ValueError("the list of instances is empty")
        random.Random(0).shuffle(every)  # so that the first few are of all kinds
        families, named = [], []
        for source in every:
            parsed = parse_generated_name(source) if isinstance(source, str) else None
            if parsed and parsed[1] is None:
                families.append(parsed[0])
            else:
                named.append(source)
        given = list({each.fingerprint: each for each in load_each(named, format)}.values())
        suites = shipped_instances()
        if held := [each for each in given if each.fingerprint in suites]:
            names = listed([problem_name(each.problem) for each in held])
            warnings.warn(
                f"the suite {suites[held[0].fingerprint]} holds {names}, "
                "so its score will flatter what is tuned on these instances",
                stacklevel=3,
            )
        self._seed, self._taken = seed, {*suites, *(each.fingerprint for each in given)}
        held_out, tuned = [], list(given)
        if len(given) >= _HELD_OUT_FROM:
            held_out = given[::_HELD_OUT_EVERY]
            del tuned[::_HELD_OUT_EVERY]
        self._fresh: list[str | Loaded] = [*families, *held_out]
        self._tuned: list[str | Loaded] = [*families, *tuned]
        self._stream, self._cases = self._round(self._tuned, _FOR_TUNING), list[Case]()

    def for_tuning(self, count: int) -> list[Case]:
        self._cases += islice(self._stream, max(0, count - len(self._cases)))
        if not self._cases:
            raise ValueError(f"the suites hold all that gen-{self._tuned[0]} draws: name instances")
        return self._cases[:count]

    def for_check(self, count: int) -> tuple[list[Case], bool]:
        """Return cases that tuning has not met, and whether their instances are new too."""
        self._taken |= {case.fingerprint for case in self._cases}
        if fresh := list(islice(self._round(self._fresh, _FOR_CHECK), count)):
            return fresh, True
        return [case._replace(seed=case.seed + _MOST_CASES) for case in self._cases[:count]], False

    def _round(self, sources: list[str | Loaded], first: int) -> Iterator[Case]:
        misses = 0
        for number, source in zip(range(first, first + _MOST_CASES), cycle(sources)):
            seed = self._seed * (_FOR_CHECK + _MOST_CASES) + number
            if isinstance(source, Loaded):
                yield Case(source.portable, source.fingerprint, seed)
                continue
            fingerprint = fingerprint_of(load_problem(name := f"gen-{source}-{number}"))
            misses = misses + 1 if fingerprint in self._taken else 0
            if misses > _MOST_MISSES:
                return
            if not misses:
                yield Case(name, fingerprint, seed)
