"""The time and the load factor, which a solver hands to whichever function has a parameter of that name."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import cast

from geopy._base.signatures import parameters_of
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.msh.piecewise import PatchData

FROM_SOLVERS = frozenset(["time", "load"])


def solver_parameters(coefficient: object) -> frozenset[str]:
    """Which of the two the functions in a coefficient take."""
    return frozenset(name for part in parts_of(coefficient) for name in _taken_by(part))


def with_parameters(coefficient: object, parameters: Mapping[str, object]) -> object:
    """The coefficient, in which a function such as f(x, y, time) has become one of the position alone."""

    def bound(part: object) -> object:
        taken = {name: parameters[name] for name in _taken_by(part) if name in parameters}
        if not taken:
            return part
        assert callable(part)
        function = partial(part, **taken)
        function.__name__ = getattr(part, "__name__", repr(part))  # type: ignore[attr-defined]
        return function

    return replace_parts(coefficient, bound)


def parts_of(coefficient: object) -> Iterator[object]:
    """The numbers, arrays, functions and Fields within lists, dicts by side and data by patch."""
    if isinstance(coefficient, PatchData):
        coefficient = coefficient.values
    if isinstance(coefficient, Mapping):
        coefficient = list(coefficient.values())
    if isinstance(coefficient, list | tuple):
        for entry in coefficient:
            yield from parts_of(entry)
    else:
        yield coefficient


def replace_parts(coefficient: object, replacement: Callable[[object], object]) -> object:
    """The same lists and dicts, with a replacement for each of the parts."""
    if isinstance(coefficient, PatchData):
        entries = [cast(Coefficient, replace_parts(entry, replacement)) for entry in coefficient.values]
        return PatchData(coefficient.geometry, entries)
    if isinstance(coefficient, Mapping):
        return {side: replace_parts(entry, replacement) for side, entry in coefficient.items()}
    if isinstance(coefficient, list | tuple):
        return [replace_parts(entry, replacement) for entry in coefficient]
    return replacement(coefficient)


def _taken_by(part: object) -> frozenset[str]:
    if not callable(part) or isinstance(part, PointFunction):
        return frozenset()
    return FROM_SOLVERS.intersection(parameters_of(part))
