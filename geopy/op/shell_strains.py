"""The strains, forces and moments of a Kirchhoff-Love shell at points.

They are 2 × 2 matrices in an orthonormal frame of the tangent plane.
"""

from geopy._base.arrays import Array, Factor
from geopy.errors import InputError
from geopy.msh.points import Points
from geopy.op.elasticity import hooke
from geopy.sp.values import Values
from geopy.tensors import cross, dot, norm, sym, tensor, transpose


def membrane_strain(u: Values, q: Points) -> Array:
    """ε(u) = sym(∇u)."""
    _require_shell(u)
    return sym(_in_frame(u.grad, q))


def bending_strain(u: Values, q: Points) -> Array:
    """κ(u) = −a₃·∇²u."""
    normal = q.surface_normal
    _require_shell(u)
    # Taking the normal component first leaves one Hessian to compute instead of three.
    deflection = Values(lambda order: dot(normal, u.composed(order)), q)
    return -_in_frame(deflection.hess, q)


def membrane_force(u: Values, q: Points, E: Factor, nu: Factor, t: Factor) -> Array:
    """The force per length t C : ε(u)."""
    return hooke(membrane_strain(u, q), *membrane_moduli(E, nu, t))


def bending_moment(u: Values, q: Points, E: Factor, nu: Factor, t: Factor) -> Array:
    """The moment per length (t³/12) C : κ(u)."""
    return hooke(bending_strain(u, q), *bending_moduli(E, nu, t))


def edge_rotation(u: Values, q: Points) -> Array:
    """θ(u) = −a₃·∂ₙu on sides. Like M(u) it changes sign with the orientation; their product does not."""
    return -dot(q.surface_normal, u.dn)


def edge_moment(u: Values, q: Points, E: Factor, nu: Factor, t: Factor) -> Array:
    """M(u), the bending moment about the edge, on sides."""
    n = dot(_frame(q), q.normal)
    return dot(n, dot(bending_moment(u, q, E, nu, t), n))


def membrane_moduli(E: Factor, nu: Factor, t: Factor) -> tuple[Factor, Factor]:
    """The λ and μ with which Hooke's law in the plane is t C."""
    return _plane_stress(E * t, nu)


def bending_moduli(E: Factor, nu: Factor, t: Factor) -> tuple[Factor, Factor]:
    """The λ and μ with which Hooke's law in the plane is (t³/12) C."""
    return _plane_stress(E * t**3 / 12, nu)


def cartesian(matrix: Array, q: Points) -> Array:
    """A 2 × 2 matrix in the frame, as a Cartesian 3 × 3 matrix."""
    frame = _frame(q)
    return dot(dot(transpose(frame), matrix), frame)


def _plane_stress(E: Factor, nu: Factor) -> tuple[Factor, Factor]:
    lambda_lame = E * nu / (1 - nu**2)
    mu_lame = E / (2 * (1 + nu))
    return lambda_lame, mu_lame


def _require_shell(u: Values) -> None:
    if u.parametric(1).shape[:2] != (3, 2):
        raise InputError("a shell needs a vector space with three components on a surface in space")


def _frame(q: Points) -> Array:
    """Two orthonormal tangents, as the rows of a 2 × 3 matrix."""
    first = q.jacobian[:, 0] / norm(q.jacobian[:, 0])
    return tensor([first, cross(q.surface_normal, first)])


def _in_frame(matrix: Array, q: Points) -> Array:
    """The tangential part of a Cartesian 3 × 3 matrix, as a 2 × 2 matrix in the frame."""
    frame = _frame(q)
    return dot(dot(frame, matrix), transpose(frame))
