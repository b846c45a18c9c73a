"""Forces that act at single points."""

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.complex_numbers import by_parts
from geopy._base.conversion import checked_floats
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.sp.space import Space


def op_point_load(spv: Space, point: ArrayLike, load: ArrayLike = 1.0) -> Array:
    """The vector load·v_i(point) of a force at one physical point. On a vector space the load is a vector.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> op_point_load(space, [0.25], 4.0)
    array([3., 1.])
    """
    geometry = spv.msh.geometry
    x = numbers("point", point).ravel()
    force = by_parts(lambda part: numbers("load", part), checked_floats("load", load, allow_complex=True))
    if len(x) != geometry.rdim or force.shape != spv.shape:
        raise InputError(
            f"a point load needs {geometry.rdim} coordinates and a load of the shape {spv.shape}, "
            f"not {point!r} and {load!r}"
        )
    return force.ravel() @ spv.basis_at(*x)
