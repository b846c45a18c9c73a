"""A phase-field model on one space: the matrices that last as long as the mesh does."""

from typing import TYPE_CHECKING

import numpy as np

from geopy._lazy import lazy
from geopy._typing import Array, Coefficient, Matrix
from geopy.msh.points import Points
from geopy.op.basic import op_f_v, op_u_v
from geopy.op.forms import functional
from geopy.op.projection import projection_mesh
from geopy.solvers.constraints import Constraints
from geopy.solvers.generalized_alpha import weighted_sum
from geopy.solvers.linear import AutoSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.tensors import tensor

if TYPE_CHECKING:
    from geopy.problems.phase_field import PhaseField

_TOLERANCE = 1e-12


class Discretization:
    """The system M u̇ + force(u, t) = 0 in the coefficients of u, as the time stepper wants it."""

    def __init__(self, model: "PhaseField", space: Space) -> None:
        self.model, self.space = model, space
        wells = model.potential.wells
        self.scale = (wells[1] - wells[0]) / 2 if wells else None
        self._linear_part = model.linear_part(space)

    @lazy
    def mass(self) -> Matrix:
        return op_u_v(self.space, self.space, self.space.msh)

    @lazy
    def constraints(self) -> Constraints:
        return self.model.constraints(self.space)

    def force(self, u: Array, time: float) -> Array:
        force = self.model.force(Field(self.space, u), time)
        return force if self._linear_part is None else force + self._linear_part @ u

    def tangent(self, u: Array, time: float) -> Matrix:
        tangent = self.model.tangent(Field(self.space, u), time)
        return (
            tangent if self._linear_part is None else weighted_sum((1.0, tangent), (1.0, self._linear_part))
        )

    def consistent_velocity(self, u: Field) -> Array:
        load = self.constraints.reduce(-self.force(u.coefficients, 0.0))
        return self.constraints.spread(AutoSolver().solve(self.constraints.reduce(self.mass), load))


class Projector:
    """The L² projection with the model's penalty and Dirichlet condition."""

    def __init__(self, system: Discretization) -> None:
        self._space, self._fixed, self._solver = system.space, system.constraints, AutoSolver()
        penalty = system.model.projection_penalty(system.space)
        self._matrix = system.mass if penalty is None else system.mass + penalty
        self._reduced = self._fixed.reduce(self._matrix)

    def field(self, f: Coefficient) -> Field:
        msh = projection_mesh(self._space, f)
        load = op_f_v(self._space, msh, f)
        u = self._fixed.lift + self._solve(load - self._matrix @ self._fixed.lift, _TOLERANCE)
        if not len(self._fixed.dofs):
            # The penalty is up to 1e8 times the mass matrix, and its round-off would add up to a drift of ∫ u.
            integrals = op_f_v(self._space, self._space.msh, 1.0)
            one, total = self._solve(integrals, 1e-3), _integral(msh, f)
            u += (total - np.sum(integrals * u)) / np.sum(integrals * one) * one
        return Field(self._space, u)

    def velocity(self, udot: Field) -> Field:
        return Field(self._space, self._solve(op_f_v(self._space, udot.space.msh, udot), _TOLERANCE))

    def _solve(self, load: Array, tolerance: float) -> Array:
        return self._fixed.spread(self._solver.solve(self._reduced, self._fixed.reduce(load), tolerance))


@functional
def _integral(q: Points, f: Coefficient) -> Array:
    return tensor(f)
