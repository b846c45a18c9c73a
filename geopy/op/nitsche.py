"""Dirichlet data imposed weakly, by Nitsche's method, on scalar and on vector spaces."""

from collections.abc import Callable, Iterable

from geopy._base.arrays import Array, Factor, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.coefficients import Coefficient, OfPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.op.dirichlet import boundary_labels
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import inner

Penalty = float | Callable[[Points], Array] | None
"""``Cpen`` as a user gives it: a number, a function of the points, or None for the safe default."""

# The penalty must outweigh the constant of the inverse trace inequality, which grows as p² / height.
_SAFETY = 4


@bilinear_form
def op_gradv_n_u(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c u_j·(∇v_i n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_gradv_n_u(space, space, msh, sides=[2]).toarray()[:, 1]
    array([-1.,  1.])
    """
    return inner(c * u.value, v.dn)


@linear_form
def op_gradv_n_f(v: Values, q: Points, f: Factor) -> Array:
    """The vector ∫ f·(∇v_i n) over ``sides=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> op_gradv_n_f(gp.BSplineSpace(msh, degree=1), msh, 3.0, sides=[2])
    array([-3.,  3.])
    """
    return inner(shaped_like(v.dn, f), v.dn)


def sp_weak_drchlt_bc_laplace(
    space: Space, msh: Mesh, sides: Iterable[int], h: Coefficient, c: Coefficient = 1.0, Cpen: Penalty = None
) -> tuple[Matrix, Array]:
    """N and r such that (A − N) u = b + r imposes u = h on some sides, where A holds ∫ c ∇u : ∇v.

    N = ∫ c (∂ₙu·v + u·∂ₙv − γ u·v) and r = ∫ c h·(γ v − ∂ₙv), with γ = Cpen / ``q.normal_size``.
    ``Cpen`` is a number, or a function of the :class:`Points` q. By default γ = 4 (p + 1)² / ``q.height``,
    which keeps A − N positive definite on stretched and skewed elements too.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> N, r = sp_weak_drchlt_bc_laplace(space, msh, [1, 2], lambda x: 1 + x)
    >>> gp.solve(gp.op_gradu_gradv(space, space, msh) - N, r)
    array([1., 2.])
    """
    labels = boundary_labels(space, sides)
    gamma = nitsche_weight(space, Cpen)
    N = _nitsche(space, space, msh, c, gamma, sides=labels)
    r = _load(space, msh, h, c, gamma, sides=labels)
    return N, r


def nitsche_weight(space: Space, Cpen: Penalty) -> OfPoints:
    """γ, from a penalty as a user gives it."""
    if Cpen is None:
        return OfPoints(lambda q: _SAFETY * (space.degree + 1) ** 2 / q.height)
    if callable(Cpen):
        return OfPoints(lambda q: Cpen(q) / q.normal_size)
    factor = checked_positive("Cpen", Cpen)
    return OfPoints(lambda q: factor / q.normal_size)


@bilinear_form
def _nitsche(u: Values, v: Values, q: Points, c: Factor, gamma: Array) -> Array:
    return c * (inner(u.dn, v.value) + inner(u.value, v.dn - gamma * v.value))


@linear_form
def _load(v: Values, q: Points, h: Factor, c: Factor, gamma: Array) -> Array:
    return c * inner(shaped_like(v.value, h), gamma * v.value - v.dn)
