"""The operators of the linear Kirchhoff-Love shell, for Cartesian displacements of a surface in space.

With the unit normal a₃, the membrane strain is ε = sym(∇u) and the bending strain is κ = −a₃·∇²u, both on
the tangent plane. The material is in plane stress: C : e = E / (1 − ν²) · ((1 − ν) e + ν tr(e) I).
"""

from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Protocol, cast, runtime_checkable

import numpy as np

from geopy._base.arrays import Array, Factor, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form
from geopy.geo.geometry import Geometry, Interface
from geopy.msh.cartesian import CartesianMesh
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.dirichlet import boundary_labels
from geopy.op.elasticity import elastic_work
from geopy.op.shell_strains import (
    bending_moduli,
    bending_moment,
    bending_strain,
    cartesian,
    edge_moment,
    edge_rotation,
    membrane_force,
    membrane_moduli,
    membrane_strain,
)
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values

# The penalty must outweigh the constant of the inverse trace inequality, which grows as p² / height.
_SAFETY = 2
# Along these sides of a patch, the parameter runs counterclockwise around the unit square.
_COUNTERCLOCKWISE = (2, 3)


@bilinear_form
def op_KL_shells(u: Values, v: Values, q: Points, E: Factor, nu: Factor, t: Factor) -> Array:
    """The stiffness matrix ∫ t ε(v_i) : C : ε(u_j) + (t³/12) κ(v_i) : C : κ(u_j) of a shell of thickness t.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square().translated([0, 0, 0]), nsub=1, nquad=3)
    >>> space = gp.VectorSpace(gp.BSplineSpace(msh, degree=2))
    >>> bent = gp.l2_projection(space, lambda x, y, z: [0, 0, x**2 / 2]).coefficients
    >>> print(round(bent @ op_KL_shells(space, space, msh, 12.0, 0.0, 0.1) @ bent, 10))  # E t³/12
    0.001
    """
    stretching = elastic_work(membrane_strain(u, q), membrane_strain(v, q), *membrane_moduli(E, nu, t))
    bending = elastic_work(bending_strain(u, q), bending_strain(v, q), *bending_moduli(E, nu, t))
    return stretching + bending


@bilinear_form
def op_nitsche_KL_boundary(
    u: Values, v: Values, q: Points, E: Factor, nu: Factor, t: Factor, gamma: Factor
) -> Array:
    """The matrix ∫ γ E t³ θ(u_j) θ(v_i) − M(u_j) θ(v_i) − M(v_i) θ(u_j) over ``sides=``.

    θ(u) = −a₃·∂ₙu is the rotation about the edge, and M(u) = (t³/12) n·(C : κ(u)) n the moment about it.
    """
    M_u = edge_moment(u, q, E, nu, t)
    M_v = edge_moment(v, q, E, nu, t)
    theta_u = edge_rotation(u, q)
    theta_v = edge_rotation(v, q)
    return (gamma * E * t**3 * theta_u - M_u) * theta_v - M_v * theta_u


def sp_nitsche_KL_rotation(
    space: Space,
    msh: Mesh,
    sides: Iterable[int],
    E: Coefficient,
    nu: Coefficient,
    t: Coefficient,
    penalty_coeff: float | None = None,
) -> Matrix:
    """The matrix to add to :func:`op_KL_shells` so that the shell cannot turn about some sides.

    It is :func:`op_nitsche_KL_boundary` with γ = 2 (p + 1)² / h, where h is the element's height over
    the side. That is stable in any unit of length. With ``penalty_coeff`` it is GeoPDEs' factor: that number
    times the larger number of elements per direction of the first patch, on the element's level.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.roof(), nsub=2, nquad=3)
    >>> space = gp.VectorSpace(gp.BSplineSpace(msh, degree=2))
    >>> sp_nitsche_KL_rotation(space, msh, [3, 4], E=1e6, nu=0.3, t=0.1).shape
    (48, 48)
    """

    def gamma(q: Points) -> Array:
        if penalty_coeff is None:
            return _SAFETY * (space.degree + 1) ** 2 / q.height
        return checked_positive("penalty_coeff", penalty_coeff) * _elements_per_direction(msh, q)

    @bilinear_form
    def nitsche(u: Values, v: Values, q: Points, E: Factor, nu: Factor, t: Factor) -> Array:
        return op_nitsche_KL_boundary.integrand(u, v, q, E, nu, t, gamma(q))

    return nitsche(space, space, msh, E, nu, t, sides=boundary_labels(space, sides))


@runtime_checkable
class _Hierarchy(Protocol):
    """A mesh whose elements come from halving those of a Cartesian mesh."""

    coarsest: CartesianMesh


def _elements_per_direction(msh: Mesh, q: Points) -> Array:
    """The larger number of elements per direction of the first patch, on the level of each element of q."""
    grid = msh.coarsest if isinstance(msh, _Hierarchy) else cast(CartesianMesh, msh)
    halvings = q.level - grid.level
    return max(grid.numbering.shapes[0]) * 2.0**halvings


def op_KL_membrane_stress(u: Field, E: Coefficient, nu: Coefficient, t: Coefficient) -> DerivedField:
    """The force per length t C : ε(u) of a displacement, as a field of Cartesian 3 × 3 matrices.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square().translated([0, 0, 0]), nsub=1, nquad=3)
    >>> u = gp.l2_projection(gp.VectorSpace(gp.BSplineSpace(msh, degree=2)), lambda x, y, z: [x, 0, 0])
    >>> print(op_KL_membrane_stress(u, E=30, nu=0, t=0.1)(0.5, 0.5, 0)[0, 0].round(10))
    3.0
    """
    return DerivedField(u, partial(_membrane_stress, E, nu, t), (3, 3), "membrane stress")


def _membrane_stress(E: Coefficient, nu: Coefficient, t: Coefficient, u: Values, q: Points) -> Array:
    N = membrane_force(u, q, evaluate(E, q), evaluate(nu, q), evaluate(t, q))
    return cartesian(N, q)


def op_KL_bending_stress(u: Field, E: Coefficient, nu: Coefficient, t: Coefficient) -> DerivedField:
    """The moment per length (t³/12) C : κ(u) of a displacement, as a field of Cartesian 3 × 3 matrices.

    It is positive where it stretches the face to which ∂₀F × ∂₁F of the first patch points, however the
    other patches are oriented.
    """
    signs = _orientations(u.space.msh.geometry)
    return DerivedField(u, partial(_bending_stress, E, nu, t, signs), (3, 3), "bending stress")


def _bending_stress(
    E: Coefficient, nu: Coefficient, t: Coefficient, signs: Array, u: Values, q: Points
) -> Array:
    M = bending_moment(u, q, evaluate(E, q), evaluate(nu, q), evaluate(t, q))
    return signs[q.cells.patch] * cartesian(M, q)


def _orientations(geometry: Geometry) -> Array:
    """±1 for each patch: the signs with which the normals of a two-sided surface point to one side."""
    leaving: list[list[Interface]] = [[] for _ in geometry.patches]  # the interfaces, as each patch sees them
    for interface in geometry.interfaces:
        leaving[interface.first.patch].append(interface)
        leaving[interface.second.patch].append(interface.reversed())

    signs = np.zeros(len(geometry.patches))  # 0 until a patch is reached
    while not signs.all():
        # Each connected part takes its orientation from its first patch.
        start = int(np.flatnonzero(signs == 0)[0])
        signs[start] = 1
        waiting = deque([start])
        while waiting:
            patch = waiting.popleft()
            for interface in leaving[patch]:
                neighbor = interface.second.patch
                if not signs[neighbor]:
                    signs[neighbor] = signs[patch] if _normals_agree(interface) else -signs[patch]
                    waiting.append(neighbor)
    return signs


def _normals_agree(interface: Interface) -> bool:
    """Two patches agree if, each going counterclockwise, they pass their common edge in opposite ways."""
    first_forwards = interface.first.side in _COUNTERCLOCKWISE
    second_forwards = interface.second.side in _COUNTERCLOCKWISE
    if interface.flipped[0]:
        second_forwards = not second_forwards
    return first_forwards != second_forwards
