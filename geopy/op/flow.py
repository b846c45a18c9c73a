"""The operators of incompressible flow: divergence, convection and fluxes through sides."""

from geopy._base.arrays import Array, Factor
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.sp.values import Values
from geopy.tensors import dot, inner


@bilinear_form
def op_div_v_q(v: Values, p: Values, q: Points) -> Array:
    """The matrix ∫ p_i div v_j, called with the velocity space first: its shape is (pressures, velocities).

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_div_v_q(gp.HdivSpace(msh, degree=1), gp.L2Space(msh, degree=1), msh).toarray()
    array([[-1.,  1., -1.,  1.]])
    """
    return inner(v.div, p.value)


@bilinear_form
def op_ugradu_v(u: Values, v: Values, q: Points, w: Array) -> Array:
    """The matrix ∫ ((w·∇)u_j)·v_i. Times the coefficients of w, it is the convection term of a Field w.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HdivSpace(msh, degree=1)
    >>> op_ugradu_v(space, space, msh, [2, 0]).toarray()[0]
    array([-1.,  1.,  0.,  0.])
    """
    return inner(dot(u.grad, w), v.value)


@bilinear_form
def op_ugradu_jac_v(u: Values, v: Values, q: Points, w: Array) -> Array:
    """The matrix ∫ ((u_j·∇)w)·v_i, from a Field w or from the matrix ∇w.

    Its sum with :func:`op_ugradu_v` is the tangent of the convection term.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HdivSpace(msh, degree=1)
    >>> op_ugradu_jac_v(space, space, msh, gp.Field(space, [0, 6, 0, 0])).toarray()[0]
    array([2., 1., 0., 0.])
    """
    grad_w = getattr(w, "grad", w)  # a Field arrives as Values, and the matrix as an array
    return inner(dot(grad_w, u.value), v.value)


@bilinear_form
def op_udotn_vdotn(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c (u_j·n)(v_i·n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HdivSpace(msh, degree=1)
    >>> op_udotn_vdotn(space, space, msh, sides=[2]).diagonal()
    array([0., 1., 0., 0.])
    """
    return c * dot(u.value, q.normal) * dot(v.value, q.normal)


@linear_form
def op_fdotn_vdotn(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ (f·n)(v_i·n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_fdotn_vdotn(gp.HdivSpace(msh, degree=1), msh, [2, 3], sides=[2])
    array([0., 2., 0., 0.])
    """
    return dot(shaped_like(q.normal, f), q.normal) * dot(v.value, q.normal)


@linear_form
def op_fdotn_v(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ (f·n) v_i over ``sides=``, for a scalar space.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_fdotn_v(gp.BSplineSpace(msh, degree=1), msh, [2, 3], sides=[2])
    array([0., 1., 0., 1.])
    """
    return dot(shaped_like(q.normal, f), q.normal) * v.value
