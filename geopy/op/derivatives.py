"""Further operators with first and second derivatives, for scalar and for vector spaces."""

from geopy._base.arrays import Array, Factor
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.sp.values import Values
from geopy.tensors import dot, inner


@bilinear_form
def op_gradgradu_gradgradv(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c ∇²u_j : ∇²v_i, element by element. On a C¹ space it is the bending stiffness of a plate.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3)
    >>> space = gp.BSplineSpace(msh, degree=2)
    >>> op_gradgradu_gradgradv(space, space, msh).toarray()[0]
    array([ 4., -8.,  4.])
    """
    return inner(c * u.hess, v.hess)


@bilinear_form
def op_vel_dot_gradu_v(u: Values, v: Values, q: Points, vel: Factor) -> Array:
    """The advection matrix ∫ ((vel·∇) u_j)·v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_vel_dot_gradu_v(space, space, msh, [2.0]).toarray()
    array([[-1.,  1.],
           [-1.,  1.]])
    """
    return inner(dot(u.grad, shaped_like(q.x, vel)), v.value)


@linear_form
def op_f_gradv(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ f·∇v_i; on a vector space f is a matrix, and the product is f : ∇v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> op_f_gradv(gp.BSplineSpace(msh, degree=1), msh, [3.0])
    array([-3.,  3.])
    """
    return inner(shaped_like(v.grad, f), v.grad)
