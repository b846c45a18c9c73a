"""The public interface, read from ``__all__``, for the pages of the reference and the links between them."""

import inspect
from functools import cache
from importlib import import_module
from typing import Any

MODULES = [
    "geopy",
    "geopy.extend",
    "geopy.geo",
    "geopy.problems",
    "geopy.solvers",
    "geopy_hierarchical",
    "geopy_multipatch",
    "geopy_multipatch.shapes",
    "geopy_cli",
]


@cache
def public() -> dict[str, Any]:
    """Every public class and function, by its full name."""
    named = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, MODULES)
        for name in module.__all__
    }
    return {path: thing for path, thing in named.items() if callable(thing) and is_ours(thing)}


def is_ours(thing: Any) -> bool:
    """Not so the aliases of NumPy's and SciPy's types."""
    return thing.__module__.startswith("geopy")


def public_path(thing: Any) -> str | None:
    return next((path for path, other in public().items() if other is thing), None)


def public_base(cls: type) -> str | None:
    return next(filter(None, map(public_path, cls.__mro__[1:])), None)


def own_members(cls: type) -> list[str]:
    """The methods and properties of a class and its private bases, but no override that has no docstring."""
    shown_above = {above for base in cls.__mro__[1:] if public_path(base) for above in base.__mro__}
    names = {
        name: None
        for base in cls.__mro__
        if base not in shown_above and base.__module__.startswith("geopy")
        for name, member in vars(base).items()
        if (name == "__call__" or not name.startswith("_"))
        and (inspect.isroutine(member) or isinstance(member, property))
        and (member.__doc__ or not any(hasattr(above, name) for above in shown_above))
    }
    return list(names)
