"""Turns continuous positions into sets of columns. docs/schemes.md has the formulas."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdoa.arrays import Bits, Floats, Ints
from bdoa.checks import check_choice, check_range
from bdoa.search.kernels.jit import from_python, inline, typed_once
from bdoa.search.kernels.stream import Stream, below, new_stream, uniform
from bdoa.search.swarm.population import Covers, Swarm

Transfer = str | Callable[[Floats], ArrayLike]
Scheme = tuple[int, int, float]  # the numbers of a transfer and a rule, and the chances' factor

TRANSFERS = tuple(f"{shape}{number}" for shape in "SVXZ" for number in range(1, 5))
RULES = ("ELIT", "STD", "COM", "STATIC", "ROULETTE")
_V1, _V2, _V3, _V4, _Z1 = map(TRANSFERS.index, ("V1", "V2", "V3", "V4", "Z1"))
_GIVEN = len(TRANSFERS)  # stands for a user's function, which has turned positions into chances
ELITIST, _, _COMPLEMENT, _STATIC, _ROULETTE = range(len(RULES))
_SLOPES, _BASES = (2.0, 1.0, 1 / 2, 1 / 3), (2.0, 5.0, 8.0, 20.0)
_ELITE = 5  # the roulette draws from the best fifth


@dataclass(frozen=True)
class Binarization:
    """`transfer` turns a position into a chance, and `rule` turns that into a bit.

    `keep` scales the chances so that the position 1 has this one.
    """

    transfer: Transfer = "V3"
    rule: str = "ELIT"
    keep: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.transfer):
            check_choice("transfer", self.transfer, TRANSFERS)
        check_choice("rule", self.rule, RULES)
        if self.keep is not None:
            check_range("keep", self.keep, 0, 1)
            if self.rule in ("COM", "STATIC"):
                raise ValueError(f"keep is the chance that a 1 stays, and {self.rule} has none")

    @cached_property
    def scheme(self) -> Scheme:
        """What the kernels take."""
        number = _GIVEN if callable(self.transfer) else TRANSFERS.index(self.transfer)
        if self.keep is None:
            return number, RULES.index(self.rule), 1.0
        if not (at_one := _transferred(number, self._through_own(np.ones((1, 1))).item())):
            raise ValueError("keep cannot scale a transfer function that is 0 at the position 1")
        return number, RULES.index(self.rule), float(self.keep) / at_one

    def columns(self, swarm: Swarm) -> Ints:
        """Return the columns that can come out as 1, which are all that a move has to compute."""
        return swarm.best_columns if self.rule == "ELIT" else np.arange(len(swarm.best))

    def apply(self, swarm: Swarm, columns: Ints, moved: Floats, rng: np.random.Generator) -> Covers:
        chosen, values = Covers.empty(*moved.shape), self._through_own(moved)
        _binarize(
            swarm.positions, swarm.costs, columns, values, self.scheme, chosen, new_stream(rng)
        )
        return chosen

    def _through_own(self, moved: Floats) -> Floats:
        """Apply a user's transfer function. Ours are left to the kernel."""
        if not callable(self.transfer):
            return moved
        form = "a transfer function takes an array of positions, and returns a chance for each"
        try:
            chances = np.array(self.transfer(moved), float, order="C")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{form}: {error}") from error
        if chances.shape != moved.shape:
            raise ValueError(f"{form}: it returned the shape {chances.shape}, not {moved.shape}")
        if len(wrong := chances[~((chances >= 0) & (chances <= 1))]):
            raise ValueError(f"{form}: it returned {wrong[0]}, which is not between 0 and 1")
        return chances


@inline
def binarize(
    positions: Bits,
    costs: Floats,
    columns: Ints,
    moved: Floats,
    scheme: Scheme,
    chosen: Covers,
    stream: Stream,
) -> None:
    """Under the elitist rule, `columns` are those of the best."""
    transfer, rule, factor = scheme
    at_zero = factor * _chance(transfer, 0.0)  # where most positions of a sparse solution lie
    for member in range(len(moved)):
        bits = positions[_one_of_the_best(costs, stream) if rule == _ROULETTE else member]
        size = 0
        for place in range(len(columns)):
            x, r = moved[member, place], uniform(stream)
            if transfer == _V3 and rule != _STATIC:
                is_one: Any = r * r < x * x * (factor * factor - r * r)  # V3, without the root
            else:
                chance = at_zero if x == 0 else factor * _chance(transfer, x)
                if rule == _STATIC:
                    r = 1 / 3 if bits[columns[place]] else 2 / 3
                is_one = r < chance
            if rule == _COMPLEMENT:
                is_one &= bits[columns[place]] == 0
            elif rule == _ROULETTE:
                is_one &= bits[columns[place]] != 0
            chosen.columns[member, np.uintp(size)] = columns[place]
            size += is_one
        chosen.sizes[member] = size


_binarize = typed_once(from_python(binarize))


def chance_at(scheme: Scheme, position: float) -> float:
    """A user's transfer function is not called, and is taken to return the position."""
    return min(1.0, scheme[2] * _transferred(scheme[0], position))


def _transferred(transfer: int, x: float) -> float:
    if transfer == _GIVEN:
        return x
    if transfer == _V1:
        return abs(math.erf(math.sqrt(math.pi) * x / 2))
    if transfer == _V2:
        return abs(math.tanh(x))
    if transfer == _V3:
        return abs(x) / math.sqrt(1 + x * x)
    if transfer == _V4:
        return abs(2 / math.pi * math.atan(math.pi * x / 2))
    if transfer >= _Z1:
        return math.sqrt(1 - math.pow(_BASES[transfer % 4], -abs(x)))
    return 1 / (1 + math.exp(_SLOPES[transfer % 4] * (-x if transfer < _V1 else x)))


_chance = inline(_transferred)


@inline
def _one_of_the_best(costs: Floats, stream: Stream) -> int:
    """Draw until an individual ranks in the best fifth. Of equal ones, the earlier ranks first."""
    while True:
        drawn, rank = below(stream, len(costs)), 0
        for other in range(len(costs)):
            rank += (costs[other], other) < (costs[drawn], drawn)
        if rank < len(costs) // _ELITE:
            return drawn
