"""A property that is computed on first use and then kept."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from geopy._base.picklable import Picklable, note_as_cached

if TYPE_CHECKING:  # type checkers know that this one may override a property or an attribute
    from functools import cached_property as lazy
else:

    class lazy:
        """A decorator for a property that is computed on first use, and then kept on the instance.

        It is ``functools.cached_property`` without the class-wide lock of Python 3.11, which would make our
        threads wait for each other. So two threads that ask at once may both compute the value.
        Copies and pickles of our geometries, meshes, levels, spaces, fields and models leave the value out.

        >>> class Circle:
        ...     @lazy
        ...     def area(self):
        ...         print("computing")
        ...         return 3.14
        >>> circle = Circle()
        >>> circle.area + circle.area
        computing
        6.28
        """

        def __init__(self, compute: Callable[[object], object]) -> None:
            self._compute = compute
            self.__doc__ = compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self._name = name

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            value = self._compute(instance)
            if isinstance(instance, Picklable):
                note_as_cached(instance, self._name)
            # From now on Python finds the value there, and no longer calls this method. Unlike setattr,
            # this works on a frozen dataclass too.
            instance.__dict__[self._name] = value
            return value


def forget_lazy(instance: object) -> None:
    """Drop the values of its ``lazy`` properties, which are computed again on use."""
    for name in list(instance.__dict__):
        if isinstance(getattr(type(instance), name, None), lazy):
            instance.__dict__.pop(name, None)


__all__ = ["forget_lazy", "lazy"]
