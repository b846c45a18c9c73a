"""The strains, forces and moments of a Kirchhoff-Love shell at points.

They are 2 × 2 matrices in an orthonormal frame of the tangent plane.
"""

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.elasticity import hooke
from geopy.sp.values import Values
from geopy.tensors import cross, dot, norm, sym, tensor, transpose


def membrane_strain(u: Values, q: Points) -> Array:
    return sym(_in_frame(_displacement(u).grad, q))


def bending_strain(u: Values, q: Points) -> Array:
    # Taking the normal component first leaves one Hessian to compute instead of three.
    deflection = Values(lambda order: dot(q.surface_normal, _displacement(u).composed(order)), q)
    return -_in_frame(deflection.hess, q)


def membrane_force(u: Values, q: Points, E: Coefficient, nu: Coefficient, t: Coefficient) -> Array:
    return hooke(membrane_strain(u, q), *plane_stress(E * t, nu))


def bending_moment(u: Values, q: Points, E: Coefficient, nu: Coefficient, t: Coefficient) -> Array:
    return hooke(bending_strain(u, q), *plane_stress(E * t**3 / 12, nu))


def edge_rotation(u: Values, q: Points) -> Array:
    """θ(u) on sides. Like M(u) it changes sign with the patch's orientation; their product does not."""
    return -dot(q.surface_normal, u.dn)


def edge_moment(u: Values, q: Points, E: Coefficient, nu: Coefficient, t: Coefficient) -> Array:
    """M(u) on sides."""
    n = dot(_frame(q), q.normal)
    return dot(n, dot(bending_moment(u, q, E, nu, t), n))


def plane_stress(E: Coefficient, nu: Coefficient) -> tuple[Array, Array]:
    """The λ and μ with which Hooke's law in the plane is C."""
    return E * nu / (1 - nu**2), E / (2 * (1 + nu))


def _displacement(u: Values) -> Values:
    if u.parametric(1).shape[:2] != (3, 2):
        raise InputError("a shell needs a vector space with three components on a surface in space")
    return u


def _frame(q: Points) -> Array:
    """Two orthonormal tangents, as the rows of a 2 × 3 matrix."""
    first = q.jacobian[:, 0] / norm(q.jacobian[:, 0])
    return tensor([first, cross(q.surface_normal, first)])


def _in_frame(matrix: Array, q: Points) -> Array:
    frame = _frame(q)
    return dot(dot(frame, matrix), transpose(frame))


def cartesian(matrix: Array, q: Points) -> Array:
    frame = _frame(q)
    return dot(dot(transpose(frame), matrix), frame)
