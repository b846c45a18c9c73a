"""The compiled loops. They know arrays and indices, and nothing of spaces or equations.

A module is loaded when first used, so that ``import geopy`` does not wait for Numba.
"""

from importlib import import_module
from types import ModuleType

_MODULES = (
    "assembly",
    "bsplines",
    "contraction",
    "dissection",
    "fronts",
    "krylov",
    "pointwise",
    "sparse_rows",
    "sparsity",
)


def __getattr__(name: str) -> ModuleType:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(name)
