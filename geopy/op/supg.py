"""Streamline upwind Petrov-Galerkin stabilisation of −div(c ∇u) + vel·∇u = f.

On an element K of the dimension d, let b be the longest velocity at its quadrature points and p the degree.
Then h = |K|^(1/d) |b|₂ / |b|∞ is the length of K along the flow, and
τ = min(h / (2 |b|₂), h² / (12 p² max c)). Of a complex c the modulus counts.
"""

import numpy as np

from geopy._base.arrays import Array, Factor, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.real_numbers import real_array
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.msh.coefficients import Coefficient
from geopy.msh.differences import gradient_of
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.basic import shaped_like
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot, norm, tensor


def op_mat_stab_SUPG(
    spu: Space, spv: Space, msh: Mesh, c: Coefficient, grad_c: Coefficient | None, vel: Coefficient
) -> Matrix:
    """The matrix Σ_K τ_K ∫_K (vel·∇u_j − div(c ∇u_j)) vel·∇v_i. If ``grad_c`` is None, c is differentiated.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> space = gp.BSplineSpace(msh, degree=1)
    >>> op_mat_stab_SUPG(space, space, msh, 1e-3, None, [2.0]).toarray()
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    return _matrix(spu, spv, msh, c, gradient_of(c, grad_c), vel, spu.degree)


def op_rhs_stab_SUPG(spv: Space, msh: Mesh, c: Coefficient, vel: Coefficient, f: Coefficient) -> Array:
    """The vector Σ_K τ_K ∫_K f vel·∇v_i.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2)
    >>> op_rhs_stab_SUPG(gp.BSplineSpace(msh, degree=1), msh, 1e-3, [2.0], 1.0)
    array([-0.5,  0.5])
    """
    return _vector(spv, msh, c, vel, f, spv.degree)


def div_c_grad(u: Values, q: Points, c: Factor, grad_c: Factor) -> Array:
    """div(c ∇u) = c Δu + ∇u·∇c."""
    return c * u.laplacian + dot(u.grad, shaped_like(q.x, grad_c))


@bilinear_form
def _matrix(u: Values, v: Values, q: Points, c: Factor, grad_c: Factor, vel: Factor, degree: int) -> Array:
    b = shaped_like(q.x, vel)
    tau = _tau(q, tensor(c), b, degree)
    strong_form = dot(b, u.grad) - div_c_grad(u, q, c, grad_c)
    return tau * strong_form * dot(b, v.grad)


@linear_form
def _vector(v: Values, q: Points, c: Factor, vel: Factor, f: Factor, degree: int) -> Array:
    b = shaped_like(q.x, vel)
    tau = _tau(q, tensor(c), b, degree)
    return tau * f * dot(b, v.grad)


def _tau(q: Points, c: Array, b: Array, degree: int) -> Array:
    """τ of each element, as the head of this file defines it. It is 0 where nothing flows."""
    b = real_array("the velocity of SUPG", b)
    c = np.abs(c) if is_complex(c) else c
    speeds = norm(b)
    speed = q.element_max(speeds)  # |b|₂
    at_fastest_point = np.where(speeds == speed, np.abs(b).max(axis=0), 0.0)
    largest_component = q.element_max(at_fastest_point)  # |b|∞
    h = q.element_size * speed / largest_component

    advective = h / (2 * speed)
    diffusive = h**2 / (12 * degree**2 * q.element_max(c))
    return np.where(speed > 0, np.minimum(advective, diffusive), 0.0)
