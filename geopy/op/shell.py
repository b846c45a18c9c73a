"""The operators of the linear Kirchhoff-Love shell, for Cartesian displacements of a surface in space.

With the unit normal a₃, the membrane strain is ε = sym(∇u) and the bending strain is κ = −a₃·∇²u, both on
the tangent plane. The material is in plane stress: C : e = E / (1 − ν²) · ((1 − ν) e + ν tr(e) I).
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_positive
from geopy.assembly.forms import bilinear_form
from geopy.geo.geometry import Geometry
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.op.dirichlet import boundary_labels
from geopy.op.elasticity import elastic_work
from geopy.op.shell_strains import (
    bending_moment,
    bending_strain,
    cartesian,
    edge_moment,
    edge_rotation,
    membrane_force,
    membrane_strain,
    plane_stress,
)
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values


@bilinear_form
def op_KL_shells(u: Values, v: Values, q: Points, E: Coefficient, nu: Coefficient, t: Coefficient) -> Array:
    """The stiffness matrix ∫ t ε(v_i) : C : ε(u_j) + (t³/12) κ(v_i) : C : κ(u_j) of a shell of thickness t.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square().translated([0, 0, 0]), nsub=1, nquad=3)
    >>> space = gp.VectorSpace(gp.BSplineSpace(msh, degree=2))
    >>> bent = gp.l2_projection(space, lambda x, y, z: [0, 0, x**2 / 2]).coefficients
    >>> print(round(bent @ op_KL_shells(space, space, msh, 12.0, 0.0, 0.1) @ bent, 10))  # E t³/12
    0.001
    """
    stretching = elastic_work(membrane_strain(u, q), membrane_strain(v, q), *plane_stress(E * t, nu))
    bending = elastic_work(bending_strain(u, q), bending_strain(v, q), *plane_stress(E * t**3 / 12, nu))
    return stretching + bending


@bilinear_form
def op_nitsche_KL_boundary(
    u: Values, v: Values, q: Points, E: Coefficient, nu: Coefficient, t: Coefficient, gamma: Coefficient
) -> Array:
    """The matrix ∫ γ E t³ θ(u_j) θ(v_i) − M(u_j) θ(v_i) − M(v_i) θ(u_j) over ``sides=``.

    θ(u) = −a₃·∂ₙu is the rotation about the edge, and M(u) = (t³/12) n·(C : κ(u)) n the moment about it.
    """
    M_u, M_v = edge_moment(u, q, E, nu, t), edge_moment(v, q, E, nu, t)
    theta_u, theta_v = edge_rotation(u, q), edge_rotation(v, q)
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
    coarsest: Any = getattr(msh, "coarsest", msh)

    @bilinear_form
    def nitsche(u: Values, v: Values, q: Points, *material: Coefficient) -> Array:
        if penalty_coeff is None:
            factor = 2 * (space.degree + 1) ** 2 / q.height
        else:
            count = max(coarsest.numbering.shapes[0]) * 2.0 ** (q.level - coarsest.level)
            factor = checked_positive("penalty_coeff", penalty_coeff) * count
        return op_nitsche_KL_boundary.integrand(u, v, q, *material, factor)

    return nitsche(space, space, msh, E, nu, t, sides=boundary_labels(space, sides))


def op_KL_membrane_stress(u: Field, E: Coefficient, nu: Coefficient, t: Coefficient) -> DerivedField:
    """The force per length t C : ε(u) of a displacement, as a field of Cartesian 3 × 3 matrices.

    >>> import geopy as gp
    >>> msh = gp.CartesianMesh(gp.geo.square().translated([0, 0, 0]), nsub=1, nquad=3)
    >>> u = gp.l2_projection(gp.VectorSpace(gp.BSplineSpace(msh, degree=2)), lambda x, y, z: [x, 0, 0])
    >>> print(op_KL_membrane_stress(u, E=30, nu=0, t=0.1)(0.5, 0.5, 0)[0, 0].round(10))
    3.0
    """

    def force(u: Values, q: Points) -> Array:
        return cartesian(membrane_force(u, q, *(evaluate(c, q) for c in (E, nu, t))), q)

    return DerivedField(u, force, (3, 3), "membrane stress")


def op_KL_bending_stress(u: Field, E: Coefficient, nu: Coefficient, t: Coefficient) -> DerivedField:
    """The moment per length (t³/12) C : κ(u) of a displacement, as a field of Cartesian 3 × 3 matrices.

    It is positive where it stretches the face to which ∂₀F × ∂₁F of the first patch points, however the
    other patches are oriented.
    """
    signs = _orientations(u.space.msh.geometry)

    def moment(u: Values, q: Points) -> Array:
        material = (evaluate(c, q) for c in (E, nu, t))
        return signs[q.cells.patch] * cartesian(bending_moment(u, q, *material), q)

    return DerivedField(u, moment, (3, 3), "bending stress")


def _orientations(geometry: Geometry) -> Array:
    """±1 for each patch: the signs with which the normals of a two-sided surface point to one side."""
    signs = np.zeros(len(geometry.patches))
    while not signs.all():
        waiting = [int(np.flatnonzero(signs == 0)[0])]
        signs[waiting] = 1
        for patch in waiting:
            for seen in (each for i in geometry.interfaces for each in (i, i.reversed())):
                if seen.first.patch == patch and not signs[seen.second.patch]:
                    # Sides 2 and 3 run counterclockwise. Patches agree if they pass an edge both ways.
                    opposite = (seen.first.side in (2, 3)) ^ (seen.second.side in (2, 3)) ^ seen.flipped[0]
                    signs[seen.second.patch] = signs[patch] if opposite else -signs[patch]
                    waiting.append(seen.second.patch)
    return signs
