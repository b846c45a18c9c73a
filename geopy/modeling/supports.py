"""How a structure is held, and its equilibrium when the supports leave it free to move as a rigid body."""

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import parts_of
from geopy._base.notices import warn
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.modeling.rigid_motions import Held, describe, displacement
from geopy.msh.points import Points
from geopy.op.basic import op_u_v
from geopy.op.preconditioning import default_solver
from geopy.op.trace_fit import fit_traces
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import dot

# The share of a load that drives a free motion. Quadrature causes a slight one in loads that balance on
# paper, so between these two limits it is only a warning.
_UNNOTICED_IMBALANCE = 1e-6
_TOLERATED_IMBALANCE = 1e-3


def hold(space: Space, held: Held, load: Array | None = None) -> Constraints:
    """The constraints of one L² projection for all held components: of zero, or of the data in a ``load``."""
    gram = _held_mass(space, space, space.msh, held, sides=list(held))
    if load is None:
        load = np.zeros(space.ndof)
    return fit_traces(space, gram, load)


def equilibrium(
    space: Space, K: Matrix, load: Array, fixed: Constraints, motions: Array, solver: LinearSolver | None
) -> Field:
    """Solve K u = load. Of the solutions that differ by some free ``motions``, take the least in L²."""
    if not len(motions):
        solver = solver or default_solver(space, K, fixed)
        return Field(space, solve(K, load, constraints=fixed, solver=solver))

    # Each of these arrays has a row for each motion r: the ∫ r·v_i, and the coefficients of r.
    mass = op_u_v(space, space, space.msh)
    moments = np.array([_moment(space, space.msh, motion) for motion in motions])
    homogeneous = Constraints(space.ndof, fixed.dofs, 0.0, fixed.free)
    modes = np.array([solve(mass, moment, constraints=homogeneous) for moment in moments])
    for part in parts_of(load):
        _require_balance(modes, part, np.abs(load).sum(), motions, space.msh.geometry.size)

    # dual @ modes.T is the identity, so dual @ u says how much of each mode is in u.
    dual = np.linalg.solve(moments @ modes.T, moments)
    balanced = load - (modes @ load) @ dual
    u = solve(K, balanced, constraints=_pinned(fixed, modes), solver=solver)
    return Field(space, u - (dual @ u) @ modes)


def _pinned(fixed: Constraints, modes: Array) -> Constraints:
    """The constraints with one more unknown held for each mode. A balanced load causes no reaction there."""
    from scipy.linalg import qr

    nmodes, ndof = modes.shape
    loose = np.delete(np.arange(ndof), fixed.dofs)
    # QR with pivoting puts those unknowns first that tell the modes apart best.
    _, order = qr(modes[:, loose], pivoting=True, mode="r")
    dofs = np.append(fixed.dofs, loose[order[:nmodes]])
    return Constraints(ndof, dofs, fixed.lift[dofs], fixed.free)


def _require_balance(modes: Array, load: Array, total: float, motions: Array, size: float) -> None:
    """Refuse a load that does work on a free motion, or warn if that is slight beside the ``total`` load."""
    work = modes @ load
    if not work.any():
        return

    driven = work / np.linalg.norm(work)  # the combination of the motions on which the load works most
    most_possible = total * np.abs(driven @ modes).max()
    imbalance = np.linalg.norm(work) / most_possible
    motion = describe(np.tensordot(driven, motions, 1), size)
    if imbalance > _TOLERATED_IMBALANCE:
        raise InputError(
            f"the load drives a rigid motion that no support prevents ({motion}): "
            "hold more sides or components, or balance the load"
        )
    if imbalance > _UNNOTICED_IMBALANCE:
        warn(
            f"{imbalance:.1e} of the load drives a rigid motion that no support prevents ({motion}); "
            "that part is taken off as a body force"
        )


@bilinear_form
def _held_mass(u: Values, v: Values, q: Points, held: Array) -> Array:
    return dot(held * u.value, v.value)


@linear_form
def _moment(v: Values, q: Points, motion: Array) -> Array:
    return dot(displacement(motion, q), v.value)
