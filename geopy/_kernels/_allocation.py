"""New arrays in compiled code: ``empty(shape, dtype)`` and ``zeros(shape, dtype)``.

They do what NumPy's functions do. But for each of those, Numba compiles up to four functions anew for each
type and each number of axes, which takes longer than many a kernel. These two are *intrinsics*, as in
``_lanes``, and write their few instructions straight into the kernel.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

if TYPE_CHECKING:  # Numba may move these
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

    from geopy._kernels._jit import Arguments, Intrinsic

_ALIGNMENT_BYTES = 32  # as Numba's own arrays have


@intrinsic
def empty(typing: Context, shape: types.Type, dtype: types.NumberClass) -> Intrinsic:
    """A contiguous array. ``shape`` is an integer or a tuple of them, and ``dtype`` is like ``np.int64``."""
    return _allocation(shape, dtype, cleared=False)


@intrinsic
def zeros(typing: Context, shape: types.Type, dtype: types.NumberClass) -> Intrinsic:
    """Like :func:`empty`, and filled with zeros."""
    return _allocation(shape, dtype, cleared=True)


def _allocation(shape: types.Type, dtype: types.NumberClass, cleared: bool) -> Intrinsic:
    is_tuple = isinstance(shape, types.BaseTuple)
    ndim = len(shape) if is_tuple else 1
    array_type = types.Array(dtype.instance_type, ndim, "C")
    shape_type = types.UniTuple(types.intp, ndim) if is_tuple else types.intp

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        lengths = cgutils.unpack_tuple(builder, arguments[0]) if is_tuple else [arguments[0]]
        item_type = context.get_data_type(array_type.dtype)
        itemsize = context.get_constant(types.intp, context.get_abi_sizeof(item_type))

        strides: list[ir.Value] = []
        nbytes = itemsize
        for length in reversed(lengths):
            strides.insert(0, nbytes)
            nbytes = builder.mul(nbytes, length)

        owner = context.nrt.meminfo_alloc_aligned(builder, nbytes, _ALIGNMENT_BYTES)  # or a MemoryError
        memory = context.nrt.meminfo_data(builder, owner)
        if cleared:
            cgutils.memset(builder, memory, nbytes, 0)

        result = cgutils.alloca_once(builder, context.get_value_type(array_type), zfill=True)
        array = context.make_array(array_type)(context, builder, ref=result)
        data = builder.bitcast(memory, array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=itemsize, meminfo=owner
        )
        return builder.load(result)

    return array_type(shape_type, dtype), generate
