"""Pickling what holds a form's function.

``pickle`` sends the name of a function. After a decorator, that name leads to the form and no longer to it.
"""

import sys
from collections.abc import Callable

from geopy._base.arrays import Array
from geopy._base.lazy import lazy

Recipe = tuple[Callable[..., object], tuple[object, ...]]  # what to call, and its arguments


class Decorated:
    """A form that its class makes from one function, the ``integrand``."""

    integrand: Callable[..., Array]

    def __reduce__(self) -> str | Recipe:
        if _found_by_name(self.integrand) is self and self.integrand.__module__ != "__main__":
            return self.integrand.__qualname__
        return recipe_for(type(self), self.integrand)

    @lazy
    def _stand_in(self) -> Callable[[], object]:
        """A function that returns ours, and that can be found by its name.

        ``pickle`` sends that name. The workers of joblib do not know the user's script, and get the code.
        """
        function = self.integrand

        def stand_in() -> object:
            return function

        stand_in.__module__ = function.__module__
        stand_in.__qualname__ = f"{function.__qualname__}._stand_in"
        return stand_in


def recipe_for(kind: type, function: object) -> Recipe:
    """What ``__reduce__`` returns for the object ``kind(function)``."""
    named = _found_by_name(function)
    if isinstance(named, Decorated) and named.integrand is function:
        return _from_stand_in, (kind, named._stand_in)
    return kind, (function,)


def _from_stand_in(kind: type, stand_in: Callable[[], object]) -> object:
    return kind(stand_in())


def _found_by_name(function: object) -> object:
    """What the function's module has under the function's name, or None."""
    found: object = sys.modules.get(getattr(function, "__module__", ""))
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found
