"""How every kernel is compiled: once, cached on disk, and free to run beside other threads."""

import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event


class _Announcer(event.Listener):
    """Says once why the first run is slow. Numba sends the event only when its cache has no entry."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("geopy.")
        if ours and not self.announced:
            self.announced = True
            print("geopy: compiling its kernels; they are cached for later runs", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(
    signature: Any = None, inline: bool = False, reorder: bool = True, finite: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function. NaN and infinity keep their meaning.

    ``reorder`` lets sums be reordered for vector instructions, which are a loss on short, indirect loops.
    ``finite`` lets 0·x be 0, which halves the cost of a real number times a complex one.
    """
    fastmath = {"contract", "nsz", *["reassoc"] * reorder, *["nnan"] * finite}
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "forceinline": inline}
    options["no_cfunc_wrapper"] = True

    def decorate(function: Callable[..., Any]) -> Any:
        if inline:  # it ends up in its callers' cached code, and need not count references
            return numba.njit(no_cpython_wrapper=True, _nrt=False, **options)(function)
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except RuntimeError:  # no folder that the cache can be written to
            return numba.njit(signature, **options)(function)

    return decorate


def reads(ndim: int, dtype: Any = numba.float64, layout: str = "C") -> Any:
    """The type of an array that a kernel only reads, so that writable and frozen ones share their code."""
    return numba.types.Array(dtype, ndim, layout, readonly=True)


# glibc hands large freed blocks back to the system, so each of NumPy's temporaries would fault its pages in
# again, at a greater cost than the arithmetic. Once a block this large was freed, it keeps smaller ones.
np.empty(31 << 20, np.uint8)
