"""How a structure is held, and its equilibrium when the supports leave it free to move as a rigid body."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import GeopyWarning, InputError
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.op.basic import op_u_v
from geopy.op.trace_fit import fit_traces
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import POINT_AXES, dot, rank, tensor

# For each supported side, a vector with 1 for each component that is held and 0 for the others.
Held = Mapping[int, Coefficient]


def require_vectors(problem: object, space: Space, **sides_of: Sequence[int] | None) -> None:
    """Refuse the named data unless they are vectors, or 0, on their sides (None: the whole domain)."""
    for name, sides in sides_of.items():
        for q in space.msh.quadrature(sides)[:1]:
            values = tensor(evaluate(getattr(problem, name), q))
            if values.shape[:-POINT_AXES] != space.shape and (rank(values) or values.any()):
                raise InputError(f"{name} must be a vector with {space.shape[0]} components")


def hold(space: Space, held: Held, load: Array | None = None) -> Constraints:
    """The constraints of one L² projection for all held components: of zero, or of the data in a ``load``."""
    gram = _held_mass(space, space, space.msh, held, sides=list(held))
    return fit_traces(space, gram, np.zeros(space.ndof) if load is None else load)


def equilibrium(
    space: Space, K: Matrix, load: Array, fixed: Constraints, motions: Array, solver: LinearSolver | None
) -> Field:
    """Solve K u = load. Of the solutions that differ by some free ``motions``, take the least in L²."""
    if not len(motions):
        return Field(space, solve(K, load, constraints=fixed, solver=solver))
    from scipy.linalg import qr

    mass = op_u_v(space, space, space.msh)
    moments = np.array([_moment(space, space.msh, motion) for motion in motions])
    homogeneous = Constraints(space.ndof, fixed.dofs, 0.0, fixed.free)
    modes = np.array([solve(mass, moment, constraints=homogeneous) for moment in moments])
    _require_balance(modes, load, motions, space.msh.geometry.size)
    dual = np.linalg.solve(moments @ modes.T, moments)
    # A balanced load needs no support, so pinning one unknown for each motion causes no reaction.
    loose = np.delete(np.arange(space.ndof), fixed.dofs)
    pins = qr(modes[:, loose], pivoting=True, mode="r")[1]
    dofs = np.append(fixed.dofs, loose[pins[: len(modes)]])
    pinned = Constraints(space.ndof, dofs, fixed.lift[dofs], fixed.free)
    u = solve(K, load - (modes @ load) @ dual, constraints=pinned, solver=solver)
    return Field(space, u - (dual @ u) @ modes)


def free_motions(space: Space, held: Held, rotation_sides: Sequence[int] = ()) -> Array:
    """A basis of the rigid motions x ↦ A (1, x) that the supports allow: (motions, components, 1 + rdim)."""
    msh, n = space.msh, space.msh.rdim
    size, center = msh.geometry.size, msh.geometry.patches[0].bounds.mean(axis=0)
    motions = np.zeros((n * (n + 1) // 2, n, 1 + n))
    motions[:n, :, 0] = np.eye(n)
    for motion, (i, j) in zip(motions[n:], combinations(range(n), 2)):
        motion[i, 1 + j], motion[j, 1 + i] = -1 / size, 1 / size
        motion[:, 0] = -motion[:, 1:] @ center

    def resisted(motion: Array) -> Iterator[Array]:
        """All that the supports and the periodicity want to be zero."""
        yield np.zeros(len(motions))
        for q in msh.quadrature(list(held)):
            yield evaluate(held, q) * _displacement(tensor(motion), q)
        for q in msh.quadrature(rotation_sides):
            yield size * dot(q.surface_normal, dot(motion[:, 1:], q.normal)) * np.ones(q.shape)
        for direction in space.periodic:
            xi: Array = np.indices([5] * msh.ndim) / 4
            ends = [msh.geometry.patches[0].map(*np.moveaxis(xi, 1 + direction, 0)[end]) for end in (0, -1)]
            yield np.tensordot(motion[:, 1:], ends[1] - ends[0], 1)

    samples = np.array([np.concatenate([part.ravel() for part in resisted(motion)]) for motion in motions])
    _, resistance, combined = np.linalg.svd(samples.T, full_matrices=False)
    return np.tensordot(combined[resistance < 1e-9 * samples.shape[1] ** 0.5], motions, 1)


def _require_balance(modes: Array, load: Array, motions: Array, size: float) -> None:
    """A slight imbalance is only a warning, since quadrature causes one in loads that balance on paper."""
    work = modes @ load
    if not work.any():
        return
    excited = work / np.linalg.norm(work)
    imbalance = np.linalg.norm(work) / (np.abs(load).sum() * np.abs(excited @ modes).max())
    motion = _described(np.tensordot(excited, motions, 1), size)
    if imbalance > 1e-3:
        raise InputError(
            f"the load drives a rigid motion that no support prevents ({motion}): "
            "hold more sides or components, or balance the load"
        )
    if imbalance > 1e-6:
        warnings.warn(
            f"{imbalance:.1e} of the load drives a rigid motion that no support prevents ({motion}); "
            "that part is taken off as a body force",
            GeopyWarning,
            stacklevel=4,
        )


def _described(motion: Array, size: float) -> str:
    shift = motion[:, 0]
    if size * np.abs(motion[:, 1:]).max() > 1e-3:
        return "it includes a rotation"
    return f"a translation along {(shift / np.linalg.norm(shift)).round(3) + 0}"


def _displacement(motion: Array, q: Points) -> Array:
    return motion[:, 0] + dot(motion[:, 1:], q.x)


@bilinear_form
def _held_mass(u: Values, v: Values, q: Points, held: Array) -> Array:
    return dot(held * u.value, v.value)


@linear_form
def _moment(v: Values, q: Points, motion: Array) -> Array:
    return dot(_displacement(motion, q), v.value)
