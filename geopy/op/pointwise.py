"""Linear forms at single points: point loads, and the equations of collocation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy.assembly.assembler import element_arrays
from geopy.assembly.integrand import Integrand
from geopy.errors import InputError
from geopy.geo.affine import numbers
from geopy.geo.inversion import locate_points
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.tensors import inner


def op_point_load(spv: Space, point: ArrayLike, load: ArrayLike = 1.0) -> Array:
    """The vector load·v_i(point) of a force at one physical point. On a vector space the load is a vector.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> op_point_load(space, [0.25], 4.0)
    array([3., 1.])
    """
    geometry, x, force = spv.msh.geometry, numbers("point", point).ravel(), numbers("load", load)
    if len(x) != geometry.rdim or force.shape != spv.shape:
        raise InputError(
            f"a point load needs {geometry.rdim} coordinates and a load of the shape {spv.shape}, "
            f"not {point!r} and {load!r}"
        )
    patch, xi = locate_points(geometry, x[:, None])
    if patch[0] < 0:
        raise InputError(f"the point {tuple(x.tolist())} of a load lies outside the domain")
    return rows_at(spv.msh.points_at(patch, xi), spv, lambda v, q: inner(force, v.value)).toarray()[0]


def rows_at(q: Points, space: Space, form: Callable[..., Array], *coefficients: Any) -> Matrix:
    """The matrix (points, ndof) of ``form(v_i, q, *coefficients)``, where each cell of q holds one point."""
    integrand, n = Integrand(form), q.shape[1]
    ones = np.ones((1, 1, 1, n))
    local = element_arrays(lambda q: integrand.coefficients((space,), q, coefficients, {}), (space,), q, ones)
    rows, extraction = space._basis(q).rows, space.extraction.matrix
    starts = rows.shape[1] * np.arange(n + 1)
    by_bspline = sparse.csr_array((local.T.ravel(), rows.ravel(), starts), shape=(n, extraction.nrows))
    return by_bspline @ extraction.to_scipy(space.ndof)
