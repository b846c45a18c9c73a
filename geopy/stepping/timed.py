"""Data that may depend on time: sources, fluxes and Dirichlet values."""

from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.parameters import parts_of, replace_parts, time_parameter, with_time
from geopy.errors import InputError, NotFiniteError
from geopy.msh.coefficients import Coefficient, OfPoints, PointFunction, evaluate
from geopy.msh.points import Points
from geopy.stepping.time_steps import shortest_step

_INSTANT = 1e-5  # of the time, or of 1: the longest step of a difference
_DECADES = 16  # by which that step may shrink
_STRAIGHT = 1e-3  # second differences over first ones, where data are as good as linear


def at_time(coefficient: Coefficient, time: float, role: str) -> PointFunction:
    """A coefficient with the time fixed in each function of it that takes one.

    Values that are not finite are bad input, which no shorter step can cure. The error names their ``role``.
    """

    def values(q: Points) -> Array:
        rdim = q.geometry.rdim
        fixed = replace_parts(coefficient, lambda part: with_time(part, time, rdim))
        try:
            return evaluate(fixed, q)  # type: ignore[arg-type]
        except NotFiniteError as error:
            raise InputError(f"{role} cannot be used at t = {time:.6g}: {error}") from None

    return OfPoints(values)


def depends_on_time(coefficient: Coefficient, rdim: int) -> bool:
    return any(time_parameter(part, rdim) for part in parts_of(coefficient))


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
