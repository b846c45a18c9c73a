"""Mass, stiffness and load: the operators that every kind of space has.

In all operators the second space gives the rows i and the first the columns j. A coefficient c is a number,
a function of (x, y[, z]) or a Field. Every form also takes ``sides=`` and ``elements=``.
"""

from collections.abc import Callable

from geopy._base.arrays import Array, Factor, Matrix
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import POINT_AXES, dot, inner, rank, tensor


@bilinear_form
def op_u_v(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The mass matrix ∫ c u_j·v_i, of shape (spv.ndof, spu.ndof).

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_u_v(space, space, msh, 6).toarray()
    array([[2., 1.],
           [1., 2.]])
    """
    return inner(c * u.value, v.value)


@bilinear_form
def op_gradu_gradv(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The stiffness matrix ∫ c ∇u_j : ∇v_i, with a scalar c.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_gradu_gradv(space, space, msh, lambda x: 2 * x).toarray()
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    shape = tensor(c).shape[:-POINT_AXES]
    if shape:
        raise InputError(
            f"the diffusion coefficient must be a scalar, not of shape {shape}. "
            "For a matrix K, write a bilinear_form that returns dot(dot(K, u.grad), v.grad)"
        )
    return inner(c * u.grad, v.grad)


@bilinear_form
def op_laplaceu_laplacev(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c Δu_j Δv_i, element by element. It stands for the bilaplacian on a C¹ space.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3)
    >>> space = gp.BSplineSpace(msh, degree=2)
    >>> op_laplaceu_laplacev(space, space, msh).toarray()[0]
    array([ 4., -8.,  4.])
    """
    return inner(c * u.laplacian, v.laplacian)


@linear_form
def op_f_v(v: Values, q: Points, f: Factor) -> Array:
    """The load vector ∫ f·v_i, of shape (spv.ndof,). With ``sides=`` it holds Neumann data.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> op_f_v(gp.BSplineSpace(msh, degree=1), msh, lambda x: 6 * x)
    array([1., 2.])
    """
    return inner(shaped_like(v.value, f), v.value)


def op_gradfu_gradv(
    space: Space, msh: Mesh, w: Field, f: Callable[[Array], Array], df: Callable[[Array], Array]
) -> tuple[Matrix, Matrix]:
    """The matrices ∫ f(w) ∇u_j·∇v_i and ∫ f′(w) u_j ∇w·∇v_i, where ``df`` is f′.

    The first one times w is the nonlinear term ∫ f(w) ∇w·∇v_i, and the sum of the two is its tangent.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> A, B = op_gradfu_gradv(space, msh, gp.Field(space, [0, 2]), lambda w: w, lambda w: 1)
    >>> (A + B).toarray().round(12) + 0
    array([[ 0., -2.],
           [ 0.,  2.]])
    """

    @bilinear_form
    def diffusion(u: Values, v: Values, q: Points, w: Values) -> Array:
        return f(w.value) * dot(u.grad, v.grad)

    @bilinear_form
    def transport(u: Values, v: Values, q: Points, w: Values) -> Array:
        return df(w.value) * u.value * dot(w.grad, v.grad)

    return diffusion(space, space, msh, w), transport(space, space, msh, w)


def shaped_like(values: Array, f: Factor) -> Array:
    """f as an array to multiply with ``values``. Where those are vectors, a plain 0 is the zero vector."""
    given = tensor(f)
    if rank(values) == 1 and rank(given) == 0 and not given.any():
        return tensor([0.0] * len(values))
    return given
