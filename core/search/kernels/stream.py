"""The kernels' random numbers: SplitMix64, seeded for each call from the episode's generator."""

import numpy as np
from numpy.typing import NDArray

from bdoa.search.kernels.jit import inline

Stream = NDArray[np.uint64]

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.bit_generator.random_raw(1)


@inline
def peek(stream: Stream, ahead: int) -> float:
    """Return the number in [0, 1) that lies so many draws ahead, without drawing it."""
    mixed = stream[0] + np.uint64(ahead) * _INCREMENT
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(mixed >> np.uint64(11))) * 2.0**-53


@inline
def skip(stream: Stream, count: int) -> None:
    stream[0] += np.uint64(count) * _INCREMENT


@inline
def uniform(stream: Stream) -> float:
    """Draw from [0, 1)."""
    skip(stream, 1)
    return peek(stream, 0)


@inline
def below(stream: Stream, count: int) -> int:
    """Draw from 0..count - 1."""
    return int(uniform(stream) * count)
