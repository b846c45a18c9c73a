"""How every kernel is compiled: once, cached on disk, and free to run beside other threads."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numba
import numpy as np
from numba import types

from geopy._kernels._announcement import announce_compilations
from geopy._kernels._cache import keep_on_disk
from geopy.errors import GeopyError

if TYPE_CHECKING:  # Numba may move these
    from llvmlite import ir
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

    # What an intrinsic returns; ``_lanes`` explains these.
    Arguments = Sequence[ir.Value]
    Generate = Callable[[BaseContext, ir.IRBuilder, Signature, Arguments], ir.Value | None]
    Intrinsic = tuple[Signature, Generate]

Result = TypeVar("Result")

# A kernel that makes arrays must name one of these functions, or it does not compile.
_ALLOCATORS = frozenset({"empty", "zeros", "aligned_zeros"})

# Just below 32 MiB, the largest block by which glibc still adjusts its threshold.
_LARGE_BLOCK_BYTES = 31 * 2**20


def kernel(
    signature: tuple[types.Type, ...] | None = None, inline: bool = False, reorder: bool = True
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Compile a function. NaN and infinity keep their meaning.

    With a ``signature``, the types of its arguments, it is compiled at once and for those alone. Otherwise
    it is compiled for the types of each call. An ``inline`` function can be called by other kernels only.
    ``reorder`` lets sums be reordered for vector instructions, which are a loss on short, indirect loops.
    """
    fastmath = {"contract", "nsz"}  # fuse a product with a sum, and ignore the sign of zero
    if reorder:
        fastmath.add("reassoc")

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        shortcuts = _if_known(
            # To count references costs time, in compiling too, and only new arrays need it.
            _nrt=not _ALLOCATORS.isdisjoint(function.__code__.co_names),
            no_cfunc_wrapper=True,
            no_cpython_wrapper=inline,
            forceinline=inline,
        )
        compiled = numba.njit(
            nogil=True,
            error_model="numpy",  # a division by zero gives infinity, and raises nothing
            fastmath=fastmath,
            **shortcuts,
        )(function)

        if not inline:  # an inline function ends up in its callers' cached code
            keep_on_disk(compiled)
        if signature is not None:
            compiled.compile(signature)
            compiled.disable_compile()
        return compiled

    return decorate


def _if_known(**options: bool) -> dict[str, bool]:
    """Those options that this version of Numba has. It does not promise them, and they only save time."""
    return {name: value for name, value in options.items() if name in _known_options()}


@cache
def _known_options() -> list[str]:
    try:
        return dir(numba.njit(lambda: None).targetdescr.options)
    except AttributeError:
        return []


def reads(ndim: int, dtype: types.Type = numba.float64, layout: str = "C") -> types.Array:
    """The type of an array that a kernel only reads, so that writable and frozen ones share their code.

    The ``layout`` is "C" for a contiguous array, and "A" for one with any strides.
    """
    return types.Array(dtype, ndim, layout, readonly=True)


if getattr(numba.config, "DISABLE_JIT", False):
    raise GeopyError("geopy's kernels cannot run without being compiled: unset NUMBA_DISABLE_JIT")

announce_compilations()

# glibc hands large freed blocks back to the system, so each of NumPy's temporaries would fault its pages in
# again, at a greater cost than the arithmetic. Once a block this large was freed, it keeps smaller ones.
np.empty(_LARGE_BLOCK_BYTES, np.uint8)
