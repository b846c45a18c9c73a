"""The terms with which Nitsche's method imposes the normal derivative in a fourth-order problem."""

from collections.abc import Iterable

from geopy._base.arrays import Array, Factor, Matrix
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.coefficients import Coefficient
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.sp.space import Space
from geopy.sp.values import Values


@bilinear_form
def op_gradv_n_laplaceu(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c Δu_j ∂ₙv_i over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3)
    >>> space = gp.BSplineSpace(msh, degree=2)
    >>> op_gradv_n_laplaceu(space, space, msh, sides=[2]).toarray()[2]
    array([ 4., -8.,  4.])
    """
    return c * v.dn * u.laplacian


@bilinear_form
def op_gradu_n_gradv_n(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c ∂ₙu_j ∂ₙv_i over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3)
    >>> space = gp.BSplineSpace(msh, degree=2)
    >>> op_gradu_n_gradv_n(space, space, msh, sides=[2]).toarray()[2]
    array([ 0., -4.,  4.])
    """
    return c * u.dn * v.dn


def op_nitsche_consistency_cahn_hilliard(
    space: Space, msh: Mesh, sides: Iterable[int], c: Coefficient = 1.0
) -> Matrix:
    """The matrix K∂ = ∫ c Δu_j ∂ₙv_i over some sides: :func:`op_gradv_n_laplaceu` on one space.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=2, nquad=3)
    >>> op_nitsche_consistency_cahn_hilliard(gp.BSplineSpace(msh, degree=2), msh, [1, 2, 3, 4]).shape
    (16, 16)
    """
    return op_gradv_n_laplaceu(space, space, msh, c, sides=sides)


def op_penalty_dudn(
    space: Space, msh: Mesh, sides: Iterable[int], Cpen: float, f: Coefficient = 0.0
) -> tuple[Matrix, Array]:
    """The matrix ∫ Cpen h ∂ₙu_j ∂ₙv_i and the vector ∫ Cpen f ∂ₙv_i over some sides.

    As in GeoPDEs, h is the size of the boundary face, and only the matrix holds it.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3)
    >>> matrix, vector = op_penalty_dudn(gp.BSplineSpace(msh, degree=2), msh, [2], 10, f=1)
    >>> vector
    array([  0., -20.,  20.])
    """
    sides = list(sides)  # an iterator would serve only once
    matrix = _penalty(space, space, msh, Cpen, sides=sides)
    vector = _penalty_load(space, msh, Cpen, f, sides=sides)
    return matrix, vector


@bilinear_form
def _penalty(u: Values, v: Values, q: Points, Cpen: Factor) -> Array:
    return Cpen * q.element_size * u.dn * v.dn


@linear_form
def _penalty_load(v: Values, q: Points, Cpen: Factor, f: Factor) -> Array:
    return Cpen * f * v.dn
