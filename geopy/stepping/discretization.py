"""A phase-field model on one space: the matrices that last as long as the mesh does."""

from typing import TYPE_CHECKING

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy.errors import ConvergenceError
from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v, op_u_v
from geopy.op.projection import projection_mesh
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.sums import product, weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space

if TYPE_CHECKING:
    from geopy.problems.phase_field import PhaseField


class Discretization:
    """The system M u̇ + force(u, t) = 0 in the coefficients of u, as the time stepper wants it."""

    def __init__(self, model: "PhaseField", space: Space) -> None:
        self.model, self.space = model, space
        self._linear_part = model.linear_part(space)

    @lazy
    def mass(self) -> Matrix:
        return op_u_v(self.space, self.space, self.space.msh)

    @lazy
    def constraints(self) -> Constraints:
        return self.model.constraints(self.space)

    def size(self, u: Array) -> float:
        """Half the distance between the phases, if the potential has two."""
        wells = self.model.potential.wells
        return (wells[1] - wells[0]) / 2 if wells else float(np.abs(u).max())

    def scale(self, u: Array) -> float:
        """A small perturbation will grow to full size, and its error with it. So it needs as many digits."""
        return min(max(float(u.max() - u.min()) / 2, self.size(u) / 100), self.size(u))

    def force(self, u: Array, time: float) -> Array:
        force = self.model.force(Field(self.space, u), time)
        return force if self._linear_part is None else force + product(self._linear_part, u)

    def tangent(self, u: Array, time: float) -> Matrix:
        tangent = self.model.tangent(Field(self.space, u), time)
        return tangent if self._linear_part is None else weighted_sum(tangent, self._linear_part)

    def consistent_velocity(self, u: Field) -> Array:
        load = self.constraints.reduce(-self.force(u.coefficients, 0.0))
        return self.constraints.spread(AutoSolver().solve(self.constraints.reduce(self.mass), load))

    def integral(self, u: Field) -> float:
        return float((self._basis_integrals * u.coefficients).sum())

    def require_same_integral(self, u: Field, before: Field) -> None:
        size = self.size(u.coefficients) * self.space.msh.measures.sum()
        if abs(self.integral(u) - self.integral(before)) > 1e-5 * size:
            raise ConvergenceError("round-off has swamped the step and changed the mass")

    def with_integral(self, u: Field, total: float) -> Field:
        """u by what little it takes to have the given integral."""
        amount = (total - self.integral(u)) / np.abs(self._basis_integrals).sum()
        return Field(self.space, u.coefficients + amount * np.sign(self._basis_integrals))

    @lazy
    def _basis_integrals(self) -> Array:
        return op_f_v(self.space, self.space.msh, 1.0)


class Projector:
    """The L² projection with the model's penalty and Dirichlet condition."""

    def __init__(self, system: Discretization, solver: LinearSolver | None = None) -> None:
        self._space, self._fixed, self._solver = system.space, system.constraints, solver or AutoSolver()
        penalty = system.model.projection_penalty(system.space)
        self._matrix = system.mass if penalty is None else weighted_sum(system.mass, penalty)
        self._reduced = self._fixed.reduce(self._matrix)

    def field(self, f: Coefficient) -> Field:
        return self.field_and_rates(f)[0]

    def field_and_rates(self, f: Coefficient, *rates: Field) -> list[Field]:
        """Only f gets the Dirichlet values: rates of change are zero there."""
        loads = [op_f_v(self._space, projection_mesh(self._space, each), each) for each in (f, *rates)]
        if self._fixed.lift.any():
            loads[0] -= self._matrix @ self._fixed.lift
        first, *others = self._solver.solve_each(self._reduced, list(map(self._fixed.reduce, loads)), 1e-12)
        return [Field(self._space, x) for x in (self._fixed.expand(first), *map(self._fixed.spread, others))]
