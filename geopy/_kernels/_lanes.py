"""A type for compiled code: a fixed number of doubles, the *lanes*, held in vector registers.

LLVM does not find these instructions by itself in loops as short as ours. It maps the type to whatever the
processor has. A kernel makes the functions for the width that it needs, and then computes with ``+`` and
``*``. This is ``y[k : k + 8] += a * x[k : k + 8]``::

    load = loader(8)
    repeat = repeater(8)
    store(y, (k,), load(y, (k,)) + repeat(a) * load(x, (k,)))

Nothing here checks bounds, so arrays that lanes may *overhang* need room at their end.

To read the kernels, the docstrings below are enough. Most of the functions are Numba's *intrinsics*, which
run while a kernel is compiled. They get the types of their arguments, and return their signature and a
function ``generate`` that writes their LLVM instructions.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from math import ceil
from typing import TYPE_CHECKING, Protocol

import numpy as np
from llvmlite import ir
from numba import int64, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from geopy._base.arrays import Array
from geopy._kernels._allocation import zeros
from geopy._kernels._jit import kernel

if TYPE_CHECKING:  # Numba may move these
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

    from geopy._kernels._jit import Arguments, Intrinsic

_DOUBLE_BYTES = 8
_CACHE_LINE_BYTES = 64
_PIECE_WIDTH = 8  # the doubles in the widest registers, those of AVX-512
_FETCHES_AHEAD = 3  # how early ``fetch`` asks for memory

_INT32 = ir.IntType(32)

Index = tuple[int, ...]


class Lanes(Protocol):
    """Lanes as a kernel sees them. A second operand that is narrower is repeated to the first one's width."""

    def __add__(self, other: Lanes) -> Lanes: ...

    def __mul__(self, other: Lanes) -> Lanes: ...


class _LanesType(types.Type):
    """Lanes as Numba sees them: some pieces, since LLVM would take a vector of 24 apart into numbers."""

    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.piece = ir.VectorType(ir.DoubleType(), min(width, _PIECE_WIDTH))
        self.npieces = ceil(width / _PIECE_WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Lanes as LLVM sees them: an array of vectors."""

    def __init__(self, manager: DataModelManager, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.ArrayType(lanes.piece, lanes.npieces))


def _define_operator(operation: Callable[[Lanes, Lanes], Lanes], instruction: str) -> None:
    """Let an operator of Python stand for an instruction of LLVM on each piece."""

    def result_type(left: types.Type, right: types.Type) -> _LanesType | None:
        if isinstance(left, _LanesType) and isinstance(right, _LanesType):
            return left
        return None

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        left = cgutils.unpack_tuple(builder, arguments[0])
        right = cgutils.unpack_tuple(builder, arguments[1])
        combine = getattr(builder, instruction)
        # "contract" lets a product and a sum become one instruction.
        pieces = [combine(a, b, flags=["contract"]) for a, b in zip(left, cycle(right))]
        return cgutils.pack_array(builder, pieces)

    type_callable(operation)(lambda typing: result_type)
    lower_builtin(operation, _LanesType, _LanesType)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.mul, "fmul")


def loader(width: int) -> Callable[[Array, Index], Lanes]:
    """``load(array, index)``, for the ``width`` numbers in memory from ``array[index]`` on."""
    lanes = _LanesType(width)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments
    ) -> ir.Value:
        first = _address(context, builder, signature, arguments)
        addresses = _piece_addresses(builder, first, lanes)
        pieces = [builder.load(address, align=_DOUBLE_BYTES) for address in addresses]
        return cgutils.pack_array(builder, pieces)

    @intrinsic
    def load(typing: Context, array: types.Array, index: types.BaseTuple) -> Intrinsic:
        return lanes(array, index), generate

    return load


def repeater(width: int) -> Callable[[float], Lanes]:
    """``repeat(number)``, for one number in all of ``width`` lanes."""
    lanes = _LanesType(width)

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        piece = _repeated(builder, arguments[0], lanes.piece.count)
        return cgutils.pack_array(builder, [piece] * lanes.npieces)

    @intrinsic
    def repeat(typing: Context, number: types.Number) -> Intrinsic:
        return lanes(types.float64), generate

    return repeat


def fetcher(width: int) -> Callable[[Array, Index, int, int, Array], Lanes]:
    """``fetch``, which is like ``load`` but takes any strides, and never overhangs."""
    load = loader(width)
    repeat = repeater(width)

    @kernel(inline=True)
    def fetch(array: Array, index: Index, start: int, count: int, spare: Array) -> Lanes:
        """``array[index][start : start + count]``, where a last axis of length 1 is repeated.

        Numbers that cannot be loaded at once are collected in ``spare``, which has ``width`` places.
        """
        if array.strides[-1] == 0 or array.shape[-1] == 1:
            return repeat(array[(*index, 0)])

        if array.strides[-1] == _DOUBLE_BYTES and count == width:
            prefetch(array, (*index, start + _FETCHES_AHEAD * width))
            return load(array, (*index, start))

        for lane in range(count):
            spare[lane] = array[(*index, start + lane)]
        return load(spare, (0,))

    return fetch


@intrinsic
def store(typing: Context, array: types.Array, index: types.BaseTuple, lanes: _LanesType) -> Intrinsic:
    """``store(array, index, lanes)`` writes all lanes to the memory from ``array[index]`` on."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments
    ) -> None:
        first = _address(context, builder, signature, arguments)
        for k, address in enumerate(_piece_addresses(builder, first, lanes)):
            piece = builder.extract_value(arguments[2], k)
            builder.store(piece, address, align=_DOUBLE_BYTES)

    return types.void(array, index, lanes), generate


@intrinsic
def store_transposed(
    typing: Context, array: types.Array, first: types.Integer, stride: types.Integer, square: _LanesType
) -> Intrinsic:
    """Take 64 lanes as a matrix of eight rows, and store its column j from ``array[first + j·stride]`` on."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> None:
        target, offset, step, lanes = arguments
        columns = _transposed(builder, cgutils.unpack_tuple(builder, lanes))

        data = context.make_array(array)(context, builder, target).data
        address = builder.gep(data, [offset])
        for column in columns:
            builder.store(column, builder.bitcast(address, column.type.as_pointer()), align=_DOUBLE_BYTES)
            address = builder.gep(address, [step])

    return types.void(array, types.int64, types.int64, square), generate


@intrinsic
def prefetch(typing: Context, array: types.Array, index: types.BaseTuple) -> Intrinsic:
    """Start to bring ``array[index]`` into the cache. The index may lie outside the array."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments
    ) -> None:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        for_reading = _INT32(0)
        into_nearest_cache = _INT32(3)
        as_data = _INT32(1)
        operands = [address, for_reading, into_nearest_cache, as_data]

        function_type = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, operands)

    return types.void(array, index), generate


@intrinsic
def leading(typing: Context, lanes: _LanesType, count: types.Integer) -> Intrinsic:
    """The first ``count`` of at most eight lanes, and zeros in the others."""
    width = lanes.piece.count

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        piece = builder.extract_value(arguments[0], 0)
        counts = _repeated(builder, arguments[1], width)
        kept = builder.icmp_signed("<", _integers(range(width)), counts)
        nothing = piece.type(None)
        return cgutils.pack_array(builder, [builder.select(kept, piece, nothing)])

    return lanes(lanes, types.int32), generate


@kernel((int64,))
def aligned_zeros(size: int) -> Array:
    """Zeros that start on a cache line, which doubles the speed of wide loads."""
    raw = zeros(size + _CACHE_LINE_BYTES // _DOUBLE_BYTES, np.float64)
    bytes_to_next_line = int64(-raw.ctypes.data % _CACHE_LINE_BYTES)
    skip = bytes_to_next_line // _DOUBLE_BYTES
    return raw[skip : skip + size]


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments
) -> ir.Value:
    """Where ``array[index]`` is, for an intrinsic whose first arguments are these two."""
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1])
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _piece_addresses(builder: ir.IRBuilder, first: ir.Value, lanes: _LanesType) -> list[ir.Value]:
    """Where each piece is, of lanes that begin at the address ``first``."""
    first_piece = builder.bitcast(first, lanes.piece.as_pointer())
    return [builder.gep(first_piece, [_INT32(k)]) for k in range(lanes.npieces)]


def _integers(numbers: Iterable[int]) -> ir.Constant:
    """A vector of constants."""
    constants = [_INT32(number) for number in numbers]
    return ir.VectorType(_INT32, len(constants))(constants)


def _repeated(builder: ir.IRBuilder, number: ir.Value, width: int) -> ir.Value:
    """A vector with the same number in each place."""
    blank = ir.VectorType(number.type, 1)(ir.Undefined)
    single = builder.insert_element(blank, number, _INT32(0))
    return builder.shuffle_vector(single, single, _integers([0] * width))


def _transposed(builder: ir.IRBuilder, rows: Sequence[ir.Value]) -> Sequence[ir.Value]:
    """The columns of an 8 × 8 matrix. Each round swaps one bit of a row's number with that of a column's."""
    size = _PIECE_WIDTH
    for bit in (1, 2, 4):
        # A shuffle picks from two rows, and numbers the entries of the second from ``size`` on.
        for_upper = _integers(size + j - bit if j & bit else j for j in range(size))
        for_lower = _integers(size + j if j & bit else j + bit for j in range(size))
        shuffled = []
        for i in range(size):
            upper = rows[i & ~bit]
            lower = rows[i | bit]
            shuffled.append(builder.shuffle_vector(upper, lower, for_lower if i & bit else for_upper))
        rows = shuffled
    return rows
