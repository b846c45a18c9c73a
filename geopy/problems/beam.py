"""The Euler-Bernoulli beam."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy.assembly.forms import bilinear_form, linear_form
from geopy.errors import InputError
from geopy.modeling.sides import checked_sides, require_space
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.op.basic import op_f_v
from geopy.solvers.constraints import Constraints, solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.derived import DerivedField
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import tensor


@dataclass(frozen=True, kw_only=True)
class EulerBernoulliBeam:
    """(EI u″)″ = f for the deflection u of a straight beam, whose ends are the sides 1 and 2.

    The weak form is ∫ EI u″ v″ = ∫ f v + Σ force · v(end) + Σ moment · v′(end), signed alike at both ends.

    Parameters
    ----------
    EI
        The bending stiffness.
    f
        The force per length.
    drchlt_sides, rotation_sides
        The ends with u = 0, and those with u′ = 0. An end in both is clamped.
    end_force, end_moment
        Dicts by end.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(0, 3), nsub=1, nquad=4), degree=3)
    >>> cantilever = EulerBernoulliBeam(EI=1, drchlt_sides=[1], rotation_sides=[1], end_force={2: 1})
    >>> print(cantilever.solve(space)(3).round(10))  # F L³ / (3 EI)
    9.0
    """

    EI: Coefficient
    f: Coefficient = 0.0
    drchlt_sides: Sequence[int] = ()
    rotation_sides: Sequence[int] = ()
    end_force: Mapping[int, float] = field(default_factory=dict)
    end_moment: Mapping[int, float] = field(default_factory=dict)

    derivative_order = 2
    """The highest order of the derivatives in the weak form: u″."""

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The deflection, in a scalar C¹ space on an interval."""
        self._check_input(space)
        msh = space.msh
        fixed = _zero_at_ends(space, *self._supported_ends(space))

        load = self.load_vector(space)
        load = load + op_f_v(space, msh, self.end_force, sides=self.end_force)
        load = load + _slope(space, msh, self.end_moment, sides=self.end_moment)
        K = _bending(space, space, msh, self.EI)
        u = Field(space, solve(K, load, constraints=fixed, solver=solver))

        # K loses digits as h⁻⁴. A residual taken from the curvature loses far fewer, so it wins them back.
        residual = load - _internal_forces(space, msh, self.EI, u)
        correction = solve(K, residual, constraints=fixed, solver=solver)
        return Field(space, u.coefficients + correction)

    def bending_moment(self, u: Field) -> DerivedField:
        """EI u″ as a field, to evaluate or draw."""
        return DerivedField(u, self._moment, (), "bending moment")

    def _moment(self, u: Values, q: Points) -> Array:
        return evaluate(self.EI, q, allow_complex=True) * u.laplacian

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ EI u″ v″."""
        return _bending, (self.EI,)

    def load_vector(self, spv: Space) -> Array:
        """The vector ∫ f v_i, without the forces and moments at the ends."""
        return op_f_v(spv, spv.msh, self.f)

    def _check_input(self, space: Space) -> None:
        require_space(self, space, continuity=1)
        if space.msh.rdim != 1 or space.degree < 2:
            raise InputError(f"a beam needs a space of degree 2 or more on an interval, not {space!r}")
        if not (isinstance(self.end_force, Mapping) and isinstance(self.end_moment, Mapping)):
            raise InputError("end_force and end_moment are dicts by end, such as {2: -1.0}")

    def _supported_ends(self, space: Space) -> tuple[Sequence[int], Sequence[int]]:
        """The ends with u = 0 and those with u′ = 0, once it is sure that they hold the beam."""
        pinned, _ = checked_sides(space, drchlt_sides=self.drchlt_sides, end_force=self.end_force)
        guided, _ = checked_sides(space, rotation_sides=self.rotation_sides, end_moment=self.end_moment)
        if not pinned or len(pinned) + len(guided) < 2:
            raise InputError(
                "the beam can move as a rigid body: it needs both ends in drchlt_sides, or one there and one "
                "in rotation_sides"
            )
        return pinned, guided


def _zero_at_ends(space: Space, pinned: Sequence[int], guided: Sequence[int]) -> Constraints:
    """The constraints u = 0 at the pinned ends and u′ = 0 at the guided ones."""
    from scipy.linalg import null_space

    dofs = np.union1d(space.boundary_dofs(pinned), space.boundary_dofs(guided, layers=2))
    values = [op_f_v(space, space.msh, 1.0, sides=end) for end in pinned]
    slopes = [_slope(space, space.msh, 1.0, sides=end) for end in guided]
    # Values and slopes have different units, so each condition is scaled to 1.
    conditions = [row[dofs] / np.abs(row).max() for row in values + slopes]

    # u′ = 0 alone ties two functions together, and their combination stays free.
    combinations = null_space(conditions)
    free = np.zeros((space.ndof, combinations.shape[1]))
    free[dofs] = combinations
    return Constraints(space.ndof, dofs, 0.0, free)


@bilinear_form
def _bending(u: Values, v: Values, q: Points, EI: Factor) -> Array:
    if not np.all(tensor(EI).real > 0):
        raise InputError("the bending stiffness EI must be positive everywhere")
    return EI * u.laplacian * v.laplacian


@linear_form
def _internal_forces(v: Values, q: Points, EI: Factor, u: Values) -> Array:
    return _bending.integrand(u, v, q, EI)


@linear_form
def _slope(v: Values, q: Points, c: Factor) -> Array:
    return c * v.grad[0]
