"""Where the interfaces of a phase field are: the paper's two indicators."""

import numpy as np

from geopy import Field, Points, Values, functional, norm
from geopy.extend import Array, real_array

_FLAT = 1e-3  # a field that changes by a smaller share of itself over the whole domain has no front


def field_indicator(u: Field, wells: tuple[float, float] = (-1.0, 1.0)) -> Array:
    """1 − |mean of u| on each element, with u rescaled so that its ``wells`` lie at ±1: an array (nel,).

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
    >>> field_indicator(gp.Field(space, [-1, 1, 1])).round(12)
    array([1., 0.])
    """
    msh = u.space.msh
    integrals = real_array("a field with wells", _value(msh, u, by_element=True))
    means = integrals / msh.measures
    return 1 - np.abs(between_wells(means, wells))


def gradient_indicator(u: Field) -> Array:
    """The mean of |∇u| on each element: an array (nel,).

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=2), degree=1)
    >>> gradient_indicator(gp.Field(space, [-1, 1, 1])).round(12)
    array([4., 0.])
    """
    msh = u.space.msh
    return _slope(msh, u, by_element=True) / msh.measures


def steepness(u: Field) -> Array:
    """The gradient indicator as a share of its largest value. It marks fronts without needing wells."""
    slopes = gradient_indicator(u)
    flat = _FLAT * np.abs(u.coefficients).max() / u.space.msh.geometry.size
    return slopes / (max(slopes.max(), flat) or 1.0)


def between_wells(u: Array, wells: tuple[float, float]) -> Array:
    """u on the scale on which the wells are −1 and 1."""
    return (2 * u - wells[0] - wells[1]) / (wells[1] - wells[0])


@functional
def _value(q: Points, u: Values) -> Array:
    return u.value


@functional
def _slope(q: Points, u: Values) -> Array:
    return norm(u.grad)
