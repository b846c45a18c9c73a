"""Modules that the guide for contributors of version 1.0 imported, and where they are now."""

import sys
from importlib import import_module

_MOVED = {
    "geopy._lazy": "geopy._base.lazy",
    "geopy._sparse_rows": "geopy._base.sparse_rows",
    "geopy.problems.sides": "geopy.modeling.sides",
}


def keep_importable() -> None:
    """Let ``from former import name`` find each module. ``geopy`` calls this last, once all have loaded."""
    for former, present in _MOVED.items():
        sys.modules[former] = import_module(present)
