"""Data that may depend on time: sources, fluxes and Dirichlet values."""

import inspect
from collections.abc import Callable
from inspect import Parameter

import numpy as np

from geopy._base.arrays import Array
from geopy._base.signatures import parameters_of
from geopy.assembly.parameters import parts_of, replace_parts
from geopy.errors import InputError, NotFiniteError
from geopy.formula import Formula
from geopy.msh.coefficients import Coefficient, OfPoints, PointFunction, evaluate
from geopy.msh.points import Points
from geopy.stepping.time_steps import shortest_step
from geopy.tensors import TensorLike

_INSTANT = 1e-5  # of the time, or of 1: the longest step of a difference
_DECADES = 16  # by which that step may shrink
_STRAIGHT = 1e-3  # second differences over first ones, where data are as good as linear
_TIME_NAMES = ("t", "time")
_OF_SIDES = ("side", "normal")
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def at_time(coefficient: Coefficient, time: float, role: str) -> PointFunction:
    """A coefficient with the time fixed in each function of it that takes one.

    Such a function has one more parameter than there are coordinates, or one named ``t`` or ``time``.
    Values that are not finite are bad input, which no shorter step can cure. The error names their ``role``.
    """

    def values(q: Points) -> Array:
        rdim = q.geometry.rdim
        fixed = replace_parts(coefficient, lambda part: _with_time(part, time, rdim))
        try:
            return evaluate(fixed, q)  # type: ignore[arg-type]
        except NotFiniteError as error:
            raise InputError(f"{role} cannot be used at t = {time:.6g}: {error}") from None

    return OfPoints(values)


def depends_on_time(coefficient: Coefficient, rdim: int) -> bool:
    return any(_time_parameter(part, rdim) for part in parts_of(coefficient))


def rate_of(values: Callable[[float], Array], time: float) -> Array:
    """By a difference of second order that looks only ahead: the data need not exist before the start.

    The unit of time is not known, so the step shrinks until the values are nearly linear over it.
    """
    now = values(time)
    step = _INSTANT * max(abs(time), 1.0)
    for _ in range(_DECADES):
        step = (time + step) - time  # one that the time can hold exactly
        change = values(time + step) - now
        bend = values(time + 2 * step) - now - 2 * change
        rate = (change - bend / 2) / step
        step /= 10
        if np.abs(bend).max() <= _STRAIGHT * np.abs(change).max() or step <= shortest_step(time):
            break
    return rate


def _time_parameter(part: object, rdim: int) -> Parameter | None:
    """The parameter by which a function takes the time, if it has one."""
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


def _with_time(part: object, time: float, rdim: int) -> object:
    """A function of the position alone. It still asks for the side and the normal."""
    if not callable(part) or isinstance(part, PointFunction):
        return part
    function: Callable[..., TensorLike] = part
    parameter = _time_parameter(part, rdim)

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
