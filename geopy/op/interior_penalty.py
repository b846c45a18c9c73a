"""Weak continuity: the terms that tie a velocity to its data on sides, and to itself across interfaces.

[v] = v₁ ⊗ n₁ + v₂ ⊗ n₂ is the jump and {·} the mean. On a side they are v ⊗ n and the value itself.
"""

from collections.abc import Iterable

import numpy as np

from geopy._base.arrays import Array, Factor, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import Interfaces, bilinear_form
from geopy.msh.both_sides import BothSides
from geopy.msh.coefficients import Coefficient, OfPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.nitsche import Penalty, nitsche_weight, sp_weak_drchlt_bc_laplace
from geopy.sp.space import Space
from geopy.sp.values import TwoSided, Values
from geopy.tensors import inner


@bilinear_form
def op_gradu_v_otimes_n(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c ∇u_j : (v_i ⊗ n) over ``sides=``, or ∫ c {∇u_j} : [v_i] over ``interfaces=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HdivSpace(msh, degree=1)
    >>> op_gradu_v_otimes_n(space, space, msh, sides=[2]).toarray()[1]
    array([-1.,  1.,  0.,  0.])
    """
    return inner(_mean_flux(c, u), _jump(v))


@bilinear_form
def op_u_otimes_n_v_otimes_n(u: Values, v: Values, q: Points, c: Factor = 1.0) -> Array:
    """The matrix ∫ c (u_j ⊗ n) : (v_i ⊗ n) over ``sides=``, or ∫ c [u_j] : [v_i] over ``interfaces=``.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> space = gp.HdivSpace(msh, degree=1)
    >>> op_u_otimes_n_v_otimes_n(space, space, msh, 6, sides=[2]).toarray()[2]
    array([0., 0., 2., 1.])
    """
    return inner(_mean(c) * _jump(u), _jump(v))


def sp_weak_drchlt_bc_stokes(
    space: Space, msh: Mesh, sides: Iterable[int], h: Coefficient, c: Coefficient = 1.0, Cpen: Penalty = None
) -> tuple[Matrix, Array]:
    """N and r such that (A − N) u = b + r imposes the velocity h on some sides, for the viscosity c.

    These are the terms of :func:`sp_weak_drchlt_bc_laplace`, for every component. They hold no pressure, so
    the normal part must be fixed as well, by :func:`sp_drchlt_l2_proj_udotn`.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square(), nsub=1, nquad=2)
    >>> N, r = sp_weak_drchlt_bc_stokes(gp.HdivSpace(msh, degree=1), msh, [4], [1, 0], Cpen=10)
    >>> r
    array([5., 5., 0., 0.])
    """
    return sp_weak_drchlt_bc_laplace(space, msh, sides, h, c, Cpen)


def mp_dg_penalty(
    space: Space, msh: Mesh, interfaces: Interfaces = True, c: Coefficient = 1.0, Cpen: float | None = None
) -> Matrix:
    """The matrix ∫ c (γ [u_j] : [v_i] − {∇u_j} : [v_i] − {∇v_i} : [u_j]) over all interfaces, or over some.

    Added to ∫ c ∇u : ∇v, it gives the symmetric interior-penalty method. By default γ = 4 (p + 1)² over the
    smaller height of the two elements. With ``Cpen``, γ = Cpen / H as in GeoPDEs, where H^(d − 1) is the sum
    of ``q.normal_size`` over the points of a face. In 3D that H is no length, so it depends on the unit.
    If c is given by patch or on a mesh, each side has its own c in the means {c ∇u} and {c ∇v}.

    >>> import geopy as gp, geopy_multipatch as mp
    >>> msh = gp.CartesianMesh(mp.shapes.l_shape(), nsub=1, nquad=2)
    >>> mp_dg_penalty(mp.HdivSpace(msh, degree=1), msh).shape
    (10, 10)
    """
    safe_gamma = nitsche_weight(space, None).at_points
    factor = None if Cpen is None else checked_positive("Cpen", Cpen)
    face_dimension = max(msh.ndim - 1, 1)

    def gamma(q: Points) -> Array:
        if factor is None:
            return np.maximum(safe_gamma(q), safe_gamma(q.opposite or q))
        H = q.element_sum(q.normal_size) ** (1 / face_dimension)
        return factor / H

    return _interior_penalty(space, space, msh, c, OfPoints(gamma), interfaces=interfaces)


@bilinear_form
def _interior_penalty(u: TwoSided, v: TwoSided, q: Points, c: Factor, gamma: Array) -> Array:
    consistency = inner(_mean_flux(c, u), v.jump.value) + inner(u.jump.value, _mean_flux(c, v))
    return _mean(c) * gamma * inner(u.jump.value, v.jump.value) - consistency


def _jump(u: Values | TwoSided) -> Array:
    return u.jump.value if isinstance(u, TwoSided) else u.value


def _mean_flux(c: Factor | BothSides, u: Values | TwoSided) -> Array:
    """{c ∂ₙu}. Between two materials it is the flux that is continuous, so each side needs its own c."""
    if not isinstance(u, TwoSided):
        return _mean(c) * u.dn
    if isinstance(c, BothSides):
        return (c.first * u.first.dn - c.second * u.second.dn) / 2  # their normals are opposite
    return _mean(c) * u.mean.dn


def _mean(c: Factor | BothSides | Values | TwoSided) -> Factor:
    """The mean of a coefficient, which has two sides if it is a Field or data."""
    if isinstance(c, TwoSided):
        return c.mean.value
    if isinstance(c, Values | BothSides):
        return c.value
    return c
