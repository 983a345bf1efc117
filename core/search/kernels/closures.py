"""Kernels that are bound to their arrays, and that other kernels call by address.

So one call from Python can run many searches, each on its own instance and with its own repair. A
kernel is still compiled only when it is first bound, and is not compiled again into its callers.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numba import types

from bdoa.search.kernels.jit import brief_kernel, intrinsic, typed_once

# The first argument of a kernel that is bound. Its only item is the tuple that it was bound to.
Bound: TypeAlias = Sequence

_WORD = 8  # bytes. A closure's block is the kernel's address in one word, and then that tuple


class Closure(NamedTuple):
    """`address` holds while this lives. A copy or a pickle of it is None: bind anew."""

    address: int
    kernel: Any
    memory: Any

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return type(None), ()


def caller(result: Any, *arguments: Any) -> Callable[..., Any]:
    """Return `call(address, *arguments)`, for kernels. Its types are those of these examples."""
    signature = numba.typeof(result)(*map(numba.typeof, arguments))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        expected = (signature.return_type, (types.voidptr, *signature.args))
        kernel_type = context.call_conv.get_function_type(*expected).as_pointer()
        kernel = builder.load(builder.inttoptr(values[0], kernel_type.as_pointer()))
        bound = builder.add(values[0], values[0].type(_WORD))
        given = [builder.inttoptr(bound, context.get_value_type(types.voidptr))]
        given += numba.core.cgutils.unpack_tuple(builder, values[1])
        status, returned = context.call_conv.call_function(builder, kernel, *expected, given)
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return returned

    @intrinsic
    def call(_: Any, address: Any, *given: Any) -> Any:
        packed = types.StarArgTuple.from_types(signature.args)
        return signature.return_type(types.int64, packed), generate

    vars(call)["expects"] = signature
    return call


class Binder:
    """Makes closures of a `bound_kernel`, for `call`. The first one fixes the types of all.

    It binds arrays, numbers and tuples of those, but no `bool`, which Numba stores in another form.
    """

    def __init__(self, kernel: Any, call: Any) -> None:
        self._kernel, self._signature = kernel, call.expects
        self._compiled: tuple[int, int] | None = None
        self._fill = typed_once(_fill)

    def __call__(self, *bound: Any) -> Closure:
        self._compiled = entry, size = self._compiled or self._compile(bound)
        block = np.empty(size, np.uint8)
        return Closure(self._fill(block, entry, bound), self._kernel, (block, bound))

    def _compile(self, bound: tuple[Any, ...]) -> tuple[int, int]:
        bound_type, context = numba.typeof(bound), self._kernel.targetctx
        arguments = (types.CPointer(bound_type), *self._signature.args)
        self._kernel.compile(self._signature.return_type(*arguments))
        compiled = self._kernel.overloads[arguments]
        entry = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        return entry, _WORD + context.get_abi_sizeof(context.get_value_type(bound_type))


@brief_kernel
def _fill(block: Any, entry: int, bound: Any) -> Any:
    return _store(block, (entry, bound))


@intrinsic
def _store(_: Any, block: Any, value: Any) -> Any:
    """Put a value in a block of memory, and return its address."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _leave_unoptimised(context.active_code_library)
        data = context.make_array(block)(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(data, values[1].type.as_pointer()))
        return builder.ptrtoint(data, context.get_value_type(types.int64))

    return types.int64(block, value), generate


def _leave_unoptimised(library: Any) -> None:
    """A binder only copies, and optimising the code that unpacks its arguments takes long."""
    add = library.add_ir_module

    def add_as_it_is(module: Any) -> None:
        for function in module.functions:
            if function.blocks:
                function.attributes.update(("noinline", "optnone"))
        add(module)

    library.add_ir_module = add_as_it_is
