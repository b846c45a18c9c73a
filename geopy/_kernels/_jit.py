"""How every kernel is compiled: once, cached on disk, and free to run beside other threads."""

import gc
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numba
import numpy as np
from numba import types
from numba.core import event

Result = TypeVar("Result")

_ANNOUNCEMENT = "geopy: compiling its kernels; they are cached for later runs"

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
        # To count references costs time, in compiling too, and only new arrays need it.
        allocates = not _ALLOCATORS.isdisjoint(function.__code__.co_names)
        compiler = partial(
            numba.njit,
            signature,
            nogil=True,
            error_model="numpy",  # a division by zero gives infinity, and raises nothing
            fastmath=fastmath,
            no_cfunc_wrapper=True,
            _nrt=allocates,
        )
        if inline:  # it ends up in its callers' cached code
            return compiler(forceinline=True, no_cpython_wrapper=True)(function)
        try:
            return compiler(cache=True)(function)
        except RuntimeError:  # no folder that the cache can be written to
            return compiler()(function)

    return decorate


def reads(ndim: int, dtype: types.Type = numba.float64, layout: str = "C") -> types.Array:
    """The type of an array that a kernel only reads, so that writable and frozen ones share their code.

    The ``layout`` is "C" for a contiguous array, and "A" for one with any strides.
    """
    return types.Array(dtype, ndim, layout, readonly=True)


class _Compilations(event.Listener):
    """Says once why the first run is slow. Numba sends the event only when its cache has no entry.

    It also pauses the garbage collector, which the compiler's many objects would keep busy.
    """

    def __init__(self) -> None:
        self.announced = False
        self.were_collecting: list[bool] = []  # a stack, since a kernel compiles those that it calls

    def on_start(self, compilation: event.Event) -> None:
        if not _is_ours(compilation):
            return
        self.were_collecting.append(gc.isenabled())
        gc.disable()
        if not self.announced:
            self.announced = True
            print(_ANNOUNCEMENT, file=sys.stderr, flush=True)

    def on_end(self, compilation: event.Event) -> None:
        if not _is_ours(compilation):
            return
        was_collecting = self.were_collecting.pop()
        if was_collecting:
            gc.enable()


def _is_ours(compilation: event.Event) -> bool:
    module = compilation.data["dispatcher"].py_func.__module__ or ""
    return module.startswith("geopy.")


event.register("numba:compile", _Compilations())

# glibc hands large freed blocks back to the system, so each of NumPy's temporaries would fault its pages in
# again, at a greater cost than the arithmetic. Once a block this large was freed, it keeps smaller ones.
np.empty(_LARGE_BLOCK_BYTES, np.uint8)
