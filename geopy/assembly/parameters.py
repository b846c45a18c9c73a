"""The time and the load factor, which a solver hands to whichever function takes them."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache, partial
from inspect import Parameter
from operator import attrgetter, methodcaller
from typing import Any, cast

from geopy._base.arrays import Array
from geopy._base.signatures import parameters_of
from geopy.formula import Formula
from geopy.msh.arithmetic import Combined
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.msh.piecewise import PatchData
from geopy.tensors import TensorLike

FROM_SOLVERS = frozenset(["time", "load"])

_TIME_NAMES = ("t", "time")
_OF_SIDES = ("side", "normal")
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def solver_parameters(coefficient: object) -> frozenset[str]:
    """Which of the two the functions in a coefficient take by that name."""
    return frozenset(name for part in parts_of(coefficient) for name in _taken_by(part))


def with_parameters(coefficient: object, parameters: Mapping[str, object], rdim: int) -> object:
    """The coefficient, in which a function such as f(x, y, time) has become one of the position alone."""

    def bound(part: object) -> object:
        if "load" in parameters and "load" in _taken_by(part):
            part = _with_load(part, parameters["load"])
        time = time_parameter(part, rdim) if "time" in parameters else None
        if time is None or time.name == "load":
            return part
        return with_time(part, cast(float, parameters["time"]), rdim)

    return replace_parts(coefficient, bound)


def parts_of(coefficient: object) -> Iterator[object]:
    """The numbers, arrays, functions and Fields within lists, dicts by side, data by patch and arithmetic."""
    kind: type = type(coefficient)
    entries_of = _opener(kind)
    if entries_of is None:
        yield coefficient
        return
    for entry in entries_of(coefficient):
        yield from parts_of(entry)


@lru_cache(256)
def _opener(kind: type) -> Callable[[Any], Iterable[object]] | None:
    """What lists the entries of a container. Each call of a form asks, and abstract classes answer slowly."""
    if issubclass(kind, Combined):
        return attrgetter("operands")
    if issubclass(kind, PatchData):
        return attrgetter("values")
    if issubclass(kind, Mapping):
        return methodcaller("values")
    return iter if issubclass(kind, list | tuple) else None


def replace_parts(
    coefficient: object, replacement: Callable[[object], object], *, into_arithmetic: bool = True
) -> object:
    """The same lists and dicts, with a replacement for each of the parts.

    Without ``into_arithmetic`` a product or the like counts as one part, so the parts add up to the whole.
    """
    replaced = partial(replace_parts, replacement=replacement, into_arithmetic=into_arithmetic)
    if isinstance(coefficient, Combined) and into_arithmetic:
        return Combined(coefficient.operation, [replaced(operand) for operand in coefficient.operands])
    if isinstance(coefficient, PatchData):
        entries = [cast(Coefficient, replaced(entry)) for entry in coefficient.values]
        return PatchData(coefficient.geometry, entries)
    if isinstance(coefficient, Mapping):
        return {side: replaced(entry) for side, entry in coefficient.items()}
    if isinstance(coefficient, list | tuple):
        return [replaced(entry) for entry in coefficient]
    return replacement(coefficient)


def time_parameter(part: object, rdim: int) -> Parameter | None:
    """The parameter by which a function takes the time, if it has one.

    It is the one after the coordinates, or one named ``t`` or ``time``.
    """
    if not callable(part) or isinstance(part, PointFunction):
        return None
    if isinstance(part, Formula):
        parameters = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in part.variables]
    else:
        parameters = [p for p in parameters_of(part).values() if p.kind not in _VARIADIC]
    required = [p for p in parameters if p.kind in _POSITIONAL and p.default is p.empty]
    required = [p for p in required if p.name not in _OF_SIDES]
    if len(required) == rdim + 1 and required[-1].name != "z":
        return required[-1]
    # A curve's one coordinate may well be called t.
    named = [
        p for k, p in enumerate(parameters) if p.name in _TIME_NAMES and (k >= rdim or p not in required)
    ]
    return named[0] if named else None


def with_time(part: object, time: float, rdim: int) -> object:
    """A function of the position alone. It still asks for the side and the normal."""
    if not callable(part) or isinstance(part, PointFunction):
        return part
    function: Callable[..., TensorLike] = part
    parameter = time_parameter(part, rdim)

    def of_position(*x: Array, **of_sides: object) -> TensorLike:
        if isinstance(function, Formula) and parameter is not None:
            return function(*_arguments_of(function, x, time))
        if parameter is None:
            return function(*x, **of_sides)
        if parameter.kind == Parameter.POSITIONAL_ONLY:
            return function(*x, time, **of_sides)
        return function(*x, **{parameter.name: time}, **of_sides)

    of_position.__name__ = getattr(part, "__name__", repr(part))
    if not isinstance(part, Formula) and (parameters := parameters_of(part).values()):
        remaining = [p for p in parameters if p != parameter]
        of_position.__signature__ = inspect.Signature(remaining)  # type: ignore[attr-defined]
    return of_position


def _arguments_of(formula: Formula, x: tuple[Array, ...], time: float) -> list[Array | float]:
    """Its last variable is the time. Coordinates that the domain lacks are zero."""
    missing = len(formula.variables) - 1 - len(x)
    return [*x, *[0.0] * missing, time]


def _with_load(part: object, load: object) -> object:
    assert callable(part)
    function = partial(part, load=load)
    function.__name__ = getattr(part, "__name__", repr(part))  # type: ignore[attr-defined]
    return function


def _taken_by(part: object) -> frozenset[str]:
    if not callable(part) or isinstance(part, PointFunction):
        return frozenset()
    return FROM_SOLVERS.intersection(parameters_of(part))
