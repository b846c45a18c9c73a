"""The compiled loops. They know arrays and indices, and nothing of spaces or equations.

A module is loaded when first used, so that ``import geopy`` does not wait for Numba.
"""

from importlib import import_module
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name in ("assembly", "bsplines", "contraction", "dissection", "fronts", "krylov", "sparse_rows"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(name)
