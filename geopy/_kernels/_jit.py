"""How every kernel is compiled: once, cached on disk, and free to run beside other threads."""

import gc
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core import event

_ANNOUNCEMENT = "geopy: compiling its kernels; they are cached for later runs"


class _Compilations(event.Listener):
    """Says once why the first run is slow. Numba sends the event only when its cache has no entry.

    It also pauses the garbage collector, which the compiler's many objects would keep busy.
    """

    def __init__(self) -> None:
        self.announced, self.were_collecting = False, list[bool]()

    def on_start(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            self.were_collecting.append(gc.isenabled())
            gc.disable()
            if not self.announced:
                self.announced = True
                print(_ANNOUNCEMENT, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        if self._is_ours(compilation) and self.were_collecting.pop():
            gc.enable()

    def _is_ours(self, compilation: Any) -> bool:
        return (compilation.data["dispatcher"].py_func.__module__ or "").startswith("geopy.")


event.register("numba:compile", _Compilations())


def kernel(
    signature: Any = None, inline: bool = False, reorder: bool = True
) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function. NaN and infinity keep their meaning.

    ``reorder`` lets sums be reordered for vector instructions, which are a loss on short, indirect loops.
    """
    fastmath = {"contract", "nsz", "reassoc"} if reorder else {"contract", "nsz"}
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        # To count references costs time, in compiling too, and only new arrays need it.
        allocates = not {"empty", "zeros", "aligned_zeros"}.isdisjoint(function.__code__.co_names)
        compiler = partial(numba.njit, signature, _nrt=allocates, **options)
        if inline:  # it ends up in its callers' cached code
            return compiler(forceinline=True, no_cpython_wrapper=True)(function)
        try:
            return compiler(cache=True)(function)
        except RuntimeError:  # no folder that the cache can be written to
            return compiler()(function)

    return decorate


def reads(ndim: int, dtype: Any = numba.float64, layout: str = "C") -> Any:
    """The type of an array that a kernel only reads, so that writable and frozen ones share their code."""
    return numba.types.Array(dtype, ndim, layout, readonly=True)


# glibc hands large freed blocks back to the system, so each of NumPy's temporaries would fault its pages in
# again, at a greater cost than the arithmetic. Once a block this large was freed, it keeps smaller ones.
np.empty(31 << 20, np.uint8)
