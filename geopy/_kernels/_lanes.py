"""A type for compiled code: one number from each of ``LANES`` elements, held in vector registers.

LLVM does not find these instructions by itself in loops as short as ours. It maps the type to whatever the
processor has.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from geopy._kernels._jit import kernel
from geopy._typing import Array

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


lanes = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(
        context, builder, array_type, array, cgutils.unpack_tuple(builder, arguments[1])
    )
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The numbers that follow ``array[index]`` in memory."""
    return lanes(array, index), lambda c, builder, s, a: builder.load(_address(c, builder, s, a), align=8)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, value), generate


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return lanes(types.float64), generate


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: lanes if a == b == lanes else None)
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(
            *arguments, flags=["contract"]
        )
    )


_define(operator.add, "fadd")
_define(operator.mul, "fmul")


@kernel()
def aligned_zeros(rows: int) -> Array:
    """Zeros (rows, LANES) that start on a cache line, which doubles the speed of wide loads."""
    raw = np.zeros(rows * LANES + 8)
    skip = np.int64(-raw.ctypes.data % 64) // 8
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel(inline=True)
def fetch(array: Array, index: tuple, start: int, count: int, spare: Array) -> Any:
    """``array[index][start : start + count]`` as lanes, for any strides. An axis of length 1 is repeated."""
    if array.strides[-1] == 0 or array.shape[-1] == 1:
        return repeat(array[(*index, 0)])
    if array.strides[-1] == 8 and count == LANES:
        return load(array, (*index, start))
    for e in range(count):
        spare[e] = array[(*index, start + e)]
    return load(spare, (0,))
