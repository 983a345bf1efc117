"""Turns continuous positions into sets of columns."""

import math
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Bits, Floats, Ints
from bdoa.checks import check_choice
from bdoa.search.kernels.jit import from_python, inline, typed_once
from bdoa.search.kernels.stream import Stream, new_stream, uniform
from bdoa.search.swarm.population import Covers, Swarm

TRANSFERS = ("S1", "S2", "S3", "S4", "V1", "V2", "V3", "V4")
RULES = ("ELIT", "STD", "COM")
_V1, _V2, _V3 = map(TRANSFERS.index, ("V1", "V2", "V3"))
_SLOPES = (2.0, 1.0, 1 / 2, 1 / 3)


@dataclass(frozen=True)
class Binarization:
    """If r < transfer(x), a bit is the best's (ELIT), 1 (STD) or flipped (COM). Else it is 0.

    S1 to S4 are 1/(1 + e^(−ax)) with a = 2, 1, ½ and ⅓. V1 to V4 are the absolute values of
    erf(√π·x/2), tanh x, x/√(1 + x²) and (2/π)·atan(πx/2).
    """

    transfer: str = "V3"
    rule: str = "ELIT"

    def __post_init__(self) -> None:
        check_choice("transfer", self.transfer, TRANSFERS)
        check_choice("rule", self.rule, RULES)

    @property
    def scheme(self) -> tuple[int, bool]:
        """The transfer's number, and whether bits are flipped."""
        return TRANSFERS.index(self.transfer), self.rule == "COM"

    def columns(self, swarm: Swarm) -> Ints:
        """Return the columns that can come out as 1, which are all that a move has to compute."""
        return swarm.best_columns if self.rule == "ELIT" else np.arange(len(swarm.best))

    def apply(self, swarm: Swarm, columns: Ints, moved: Floats, rng: np.random.Generator) -> Covers:
        chosen = Covers.empty(*moved.shape)
        _binarize(swarm.positions, columns, moved, self.scheme, chosen, new_stream(rng))
        return chosen


@inline
def binarize(
    positions: Bits,
    columns: Ints,
    moved: Floats,
    scheme: tuple[int, bool],
    chosen: Covers,
    stream: Stream,
) -> None:
    transfer, flips = scheme
    for member in range(len(moved)):
        size = 0
        for place in range(len(columns)):
            keep = _passes(transfer, moved[member, place], uniform(stream))
            if flips and positions[member, columns[place]]:
                keep = False
            chosen.columns[member, np.uintp(size)] = columns[place]
            size += keep
        chosen.sizes[member] = size


_binarize = typed_once(from_python(binarize))


@inline
def _passes(transfer: int, x: float, r: float) -> bool:
    """Tell whether r < transfer(x)."""
    if transfer == _V3:
        return r * r < x * x * (1 - r * r)  # r < |x|/√(1 + x²), without the root
    if transfer == _V1:
        return r < abs(math.erf(math.sqrt(math.pi) * x / 2))
    if transfer == _V2:
        return r < abs(math.tanh(x))
    if transfer < _V1:
        return r < 1 / (1 + math.exp(-_SLOPES[transfer] * x))
    return r < abs(2 / math.pi * math.atan(math.pi * x / 2))
