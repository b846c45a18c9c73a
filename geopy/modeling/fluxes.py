"""What enters a domain through its sides, per area and time."""

import math
from collections.abc import Collection, Mapping
from numbers import Real

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.op.basic import op_f_v
from geopy.sp.space import Space
from geopy.stepping.timed import at_time


def checked_flux(flux: Mapping[int, Coefficient], drchlt_sides: Collection[int]) -> dict[int, Coefficient]:
    """A copy of the fluxes by side."""
    if not isinstance(flux, Mapping):
        raise InputError("flux maps sides to what enters through them, as in {3: 0.1}")
    for side, value in flux.items():
        if side in drchlt_sides:
            raise InputError(f"side {side} has a flux and a Dirichlet condition, but can take only one")
        is_number = isinstance(value, Real) and math.isfinite(value)
        if not (is_number or callable(value) or isinstance(value, PointFunction)):
            raise InputError(
                f"the flux through side {side} is a finite number, a Formula or a function, not {value!r}"
            )
    return dict(flux)


def flux_vector(flux: Mapping[int, Coefficient], space: Space, time: float) -> Array:
    """The vector ∮ j v."""
    vector = np.zeros(space.ndof)
    for side, value in flux.items():
        j = at_time(value, time, f"the flux through side {side}")
        vector += op_f_v(space, space.msh, j, sides=[side])
    return vector
