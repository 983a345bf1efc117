"""The kernels' random numbers: SplitMix64, seeded for each call from the episode's generator."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from bdoa.search.kernels.jit import inline, intrinsic

Stream = NDArray[np.uint64]

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
# The places of the state and of two functions in NumPy's `bitgen_t`, of its C API.
_STATE, _NEXT_UINT32, _NEXT_RAW = 0, 2, 4
_open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.bit_generator.random_raw(1)


def address_of(rng: np.random.Generator) -> int:
    """Return the address by which kernels draw from `rng` itself, for as long as that lives."""
    return int(_open_capsule(rng.bit_generator.capsule, b"BitGenerator"))


def _draw_by(function: int, result: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = context.get_value_type(types.voidptr)
        table = builder.inttoptr(values[0], pointer.as_pointer())
        state, draw = (
            builder.load(builder.gep(table, [values[0].type(place)]))
            for place in (_STATE, function)
        )
        draw_type = ir.FunctionType(context.get_value_type(result), [pointer])
        return builder.call(builder.bitcast(draw, draw_type.as_pointer()), [state])

    return intrinsic(lambda _, generator: (result(types.int64), generate))


_next_raw, next_uint32 = _draw_by(_NEXT_RAW, types.uint64), _draw_by(_NEXT_UINT32, types.uint32)


@inline
def renew(stream: Stream, generator: int) -> Stream:
    """Do in a kernel what `new_stream` does."""
    stream[0] = _next_raw(generator)
    return stream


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
