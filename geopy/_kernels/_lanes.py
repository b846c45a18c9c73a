"""A type for compiled code: a fixed number of doubles, the *lanes*, held in vector registers.

LLVM does not find these instructions by itself in loops as short as ours. It maps the type to whatever the
processor has. Nothing here checks bounds, so arrays that lanes may overhang need room at their end.
"""

import operator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from geopy._base.arrays import Array
from geopy._kernels._jit import kernel


class _Lanes(types.Type):
    """It is made of ``pieces`` of at most eight lanes, as LLVM takes a vector of 24 apart into numbers."""

    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.piece, self.pieces = ir.VectorType(ir.DoubleType(), min(width, 8)), -(-width // 8)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(lanes.piece, lanes.pieces))


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _Lanes) -> list[Any]:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], array, index)
    first = builder.bitcast(first, lanes.piece.as_pointer())
    return [builder.gep(first, [ir.IntType(32)(k)]) for k in range(lanes.pieces)]


def _integers(numbers: Any) -> Any:
    return ir.VectorType(ir.IntType(32), len(numbers))([ir.IntType(32)(k) for k in numbers])


def _repeated(builder: Any, number: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(number.type, 1)(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, _integers([0] * width))


def loader(width: int) -> Any:
    """``load(array, index)``, for the numbers that follow ``array[index]`` in memory."""
    lanes = _Lanes(width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, lanes)
        return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])

    return intrinsic(lambda typing, array, index: (lanes(array, index), generate))


def repeater(width: int) -> Any:
    """``repeat(number)``, for one number in all lanes."""
    lanes = _Lanes(width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.pack_array(builder, [_repeated(builder, arguments[0], min(width, 8))] * lanes.pieces)

    return intrinsic(lambda typing, number: (lanes(types.float64), generate))


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for k, address in enumerate(_addresses(context, builder, signature, arguments, value)):
            builder.store(builder.extract_value(arguments[2], k), address, align=8)

    return types.void(array, index, value), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into the cache. The index may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(
            _addresses(context, builder, signature, arguments, _Lanes(1))[0], cgutils.voidptr_t
        )
        options = [ir.IntType(32)(k) for k in (0, 3, 1)]  # to be read, kept near, and no instruction
        function = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *options)])
        builder.call(
            cgutils.get_or_insert_function(builder.module, function, "llvm.prefetch.p0"), [address, *options]
        )

    return types.void(array, index), generate


@intrinsic
def leading(typing: Any, value: Any, count: Any) -> Any:
    """The first ``count`` of at most eight lanes, and zeros in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        piece, width = builder.extract_value(arguments[0], 0), value.piece.count
        kept = builder.icmp_signed("<", _integers(range(width)), _repeated(builder, arguments[1], width))
        return cgutils.pack_array(builder, [builder.select(kept, piece, piece.type(None))])

    return value(value, types.int32), generate


@intrinsic
def store_transposed(typing: Any, array: Any, first: Any, stride: Any, square: Any) -> Any:
    """Take 64 lanes as a matrix of eight rows, and store its column j from ``array[first + j·stride]`` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = cgutils.unpack_tuple(builder, arguments[3])
        for bit in (1, 2, 4):  # swap this bit of the row's number with that of the column's
            low = _integers([8 + j - bit if j & bit else j for j in range(8)])
            high = _integers([8 + j if j & bit else j + bit for j in range(8)])
            rows = [
                builder.shuffle_vector(rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(8)
            ]
        address = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        for row in rows:
            builder.store(row, builder.bitcast(address, row.type.as_pointer()), align=8)
            address = builder.gep(address, [arguments[2]])

    return types.void(array, types.int64, types.int64, square), generate


def _define(operation: Any, instruction: str) -> None:
    """A second operand that is narrower is repeated to the width of the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = (cgutils.unpack_tuple(builder, argument) for argument in arguments)
        combine = partial(getattr(builder, instruction), flags=["contract"])
        return cgutils.pack_array(builder, list(map(combine, first, cycle(second))))

    type_callable(operation)(lambda context: lambda a, b: a if type(a) is type(b) is _Lanes else None)
    lower_builtin(operation, _Lanes, _Lanes)(generate)


_define(operator.add, "fadd")
_define(operator.mul, "fmul")


@kernel((types.int64,))
def aligned_zeros(size: int) -> Array:
    """Zeros that start on a cache line, which doubles the speed of wide loads."""
    raw = np.zeros(size + 8)
    skip = np.int64(-raw.ctypes.data % 64) // 8
    return raw[skip : skip + size]


def fetcher(width: int) -> Any:
    load, repeat = loader(width), repeater(width)

    @kernel(inline=True)
    def fetch(array: Array, index: tuple, start: int, count: int, spare: Array) -> Any:
        """``array[index][start : start + count]`` for any strides. An axis of length 1 is repeated."""
        if array.strides[-1] == 0 or array.shape[-1] == 1:
            return repeat(array[(*index, 0)])
        if array.strides[-1] == 8 and count == width:
            prefetch(array, (*index, start + 3 * width))
            return load(array, (*index, start))
        for e in range(count):
            spare[e] = array[(*index, start + e)]
        return load(spare, (0,))

    return fetch
