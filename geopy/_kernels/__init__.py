"""The compiled loops. They know arrays and indices, and nothing of spaces or equations.

A module is loaded when first used, so that ``import geopy`` does not wait for Numba.

- ``bsplines`` tabulates B-splines, ``pointwise`` works on tensors at quadrature points, and ``contraction``
  sums over the tensor products of elements. ``grids`` does so for a whole space at once.
- ``sparsity`` lays out a sparse matrix, ``assembly`` fills it, and ``sparse_rows`` computes with it.
- ``dissection`` and ``fronts`` are the direct solver, and ``krylov`` is the iterative one.

The kernels have some habits that plain Python would not have:

- Indices are cast to ``uint64``. With a signed index, Numba checks at each access whether it counts from the
  end. The sum of a signed and an unsigned integer is signed, so unsigned counters advance by ``_ONE``.
- A condition is sometimes added as 0 or 1, or joined by ``&``, and a value is stored before it is known to
  be needed. That avoids a branch which the processor could not predict.
- Loops stand where NumPy would have slices, as they compile sooner and need no temporary arrays.
- Arrays that belong together come as a plain tuple, which the kernel's first lines take apart.
- New arrays come from ``_allocation``, which compiles sooner than NumPy's functions.
- Nothing checks bounds.

All kernels are compiled anew after a change to any file that ``_sources`` names.
"""

from importlib import import_module
from types import ModuleType

from geopy._kernels import _sources  # noqa: F401  (it notes the files as they are when geopy is imported)

_MODULES = (
    "assembly",
    "bsplines",
    "contraction",
    "dissection",
    "fronts",
    "grids",
    "krylov",
    "pointwise",
    "sparse_rows",
    "sparsity",
)


def __getattr__(name: str) -> ModuleType:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(name)
