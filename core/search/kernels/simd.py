"""Vector operations on blocks of gains, which Numba's own vectoriser does not find.

They are portable LLVM, so they run on any processor. Arrays are padded to whole blocks.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bdoa.search.kernels.jit import intrinsic

BLOCK = 32

_FLOATS = ir.VectorType(ir.FloatType(), BLOCK)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    items = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        last = builder.add(start, start.type(BLOCK - 1))
        cgutils.do_boundscheck(context, builder, last, items.nitems)
    block_type = ir.VectorType(context.get_data_type(array_type.dtype), BLOCK)
    return builder.bitcast(builder.gep(items.data, [start]), block_type.as_pointer())


def _load(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    return builder.load(_address(context, builder, array_type, array, start), align=1)


@intrinsic
def add_block(_: Any, gains: Any, start: Any, ones: Any, ones_start: Any, sign: Any) -> Any:
    """Add a block of `ones` to a block of `gains`, or subtract it if `sign` is negative."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, gains, values[0], values[1])
        block = builder.load(address, align=1)
        change = _load(context, builder, ones, values[2], values[3])
        if change.type != block.type:
            change = builder.zext(change, block.type)
        is_positive = builder.icmp_signed(">", values[4], values[4].type(0))
        total = builder.select(is_positive, builder.add(block, change), builder.sub(block, change))
        builder.store(total, address, align=1)
        return context.get_dummy_value()

    return types.void(gains, types.intp, ones, types.intp, types.intp), generate


@intrinsic
def contenders(_: Any, gains: Any, floors: Any, offsets: Any, start: Any, limit: Any) -> Any:
    """Return a bit for each place of the block where 0 < gain and floor ≤ gain·(limit + offset)."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        block = _load(context, builder, gains, values[0], values[3])
        floor = _load(context, builder, floors, values[1], values[3])
        offset = _load(context, builder, offsets, values[2], values[3])
        first_lane = builder.insert_element(_FLOATS(None), values[4], ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), BLOCK)(None)
        limits = builder.shuffle_vector(first_lane, first_lane, everywhere)
        to_float = builder.sitofp if gains.dtype.signed else builder.uitofp
        reach = builder.fmul(to_float(block, _FLOATS), builder.fadd(limits, offset))
        mask = builder.and_(
            builder.fcmp_ordered("<=", floor, reach),
            builder.icmp_unsigned("!=", block, block.type(None)),
        )
        return builder.zext(builder.bitcast(mask, ir.IntType(BLOCK)), ir.IntType(64))

    return types.int64(gains, floors, offsets, types.intp, types.float32), generate


@intrinsic
def zeros_in(_: Any, counts: Any, start: Any) -> Any:
    """Return a bit for each place of the block that holds 0."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        block = _load(context, builder, counts, *values)
        mask = builder.icmp_unsigned("==", block, block.type(None))
        return builder.zext(builder.bitcast(mask, ir.IntType(BLOCK)), ir.IntType(64))

    return types.int64(counts, types.intp), generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a non-zero word."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate
