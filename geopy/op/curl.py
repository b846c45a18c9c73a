"""The operators of Maxwell's equations. In the plane, a curl and a vector product are scalars."""

from geopy._base.arrays import Array, Factor
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.sp.values import Values
from geopy.tensors import cross, dot, inner


@bilinear_form
def op_curlu_curlv(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c curl u_j·curl v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HcurlSpace(msh, degree=1)
    >>> op_curlu_curlv(space, space, msh).toarray()[0]
    array([ 1., -1., -1.,  1.])
    """
    return inner(c * u.curl, v.curl)


@bilinear_form
def op_v_gradp(v: Values, p: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c v_j·∇p_i, called with the vector space first: its shape is (scalars, vectors).

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_v_gradp(gp.HcurlSpace(msh, degree=1), gp.BSplineSpace(msh, degree=1), msh, 6).toarray()[0]
    array([-2., -1., -2., -1.])
    """
    return dot(c * v.value, p.grad)


@bilinear_form
def op_curlv_p(v: Values, p: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c p_i curl v_j, called with the space of v first. In 3D, p is a vector too.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_curlv_p(gp.HcurlSpace(msh, degree=1), gp.L2Space(msh, degree=1), msh).toarray()
    array([[ 1., -1., -1.,  1.]])
    """
    return inner(c * v.curl, p.value)


@linear_form
def op_f_curlv(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ f·curl v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_f_curlv(gp.HcurlSpace(msh, degree=1), msh, 2.0)
    array([ 2., -2., -2.,  2.])
    """
    return inner(shaped_like(v.curl, f), v.curl)


@bilinear_form
def op_uxn_vxn(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c (u_j × n)·(v_i × n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HcurlSpace(msh, degree=1)
    >>> op_uxn_vxn(space, space, msh, sides=[3]).diagonal()
    array([1., 0., 0., 0.])
    """
    return inner(c * cross(u.value, q.normal), cross(v.value, q.normal))


@linear_form
def op_f_vxn(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ f·(v_i × n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> op_f_vxn(gp.HcurlSpace(msh, degree=1), msh, 2.0, sides=[4])
    array([0., 2., 0., 0.])
    """
    v_cross_n = cross(v.value, q.normal)
    return inner(shaped_like(v_cross_n, f), v_cross_n)
