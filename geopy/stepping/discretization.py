"""A phase-field model on one space: the matrices that last as long as the mesh does."""

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy.assembly.forms import functional
from geopy.errors import ConvergenceError, NotFiniteError
from geopy.formula.potential import Potential
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.basic import op_f_v, op_u_v
from geopy.op.projection import projection_mesh
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.sums import product, weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.contracts import Model

_LEAST_SCALE = 100  # Newton's errors count against no less than the size of u over this
_MASS_TOLERANCE = 1e-5  # of the size of u; the solvers' tolerances explain far less
_PROJECTION_TOLERANCE = 1e-12


class Discretization:
    """The system M u̇ + force(u, t) = 0 in the coefficients of u, as the time stepper wants it."""

    def __init__(self, model: Model, space: Space) -> None:
        self.model = model
        self.space = space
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
        amplitude = float(u.max() - u.min()) / 2
        return min(max(amplitude, self.size(u) / _LEAST_SCALE), self.size(u))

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
        if abs(self.integral(u) - self.integral(before)) > _MASS_TOLERANCE * size:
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
        self._space = system.space
        self._fixed = system.constraints
        self._solver = solver or AutoSolver()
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
        reduced_loads = [self._fixed.reduce(load) for load in loads]
        first, *others = self._solver.solve_each(self._reduced, reduced_loads, _PROJECTION_TOLERANCE)
        vectors = [self._fixed.expand(first), *map(self._fixed.spread, others)]
        return [Field(self._space, vector) for vector in vectors]


def require_in_domain(potential: Potential, u: Field, name: str = "the field") -> None:
    """Raise a NotFiniteError if u takes values at which the potential is not defined."""
    low, high = potential.domain
    if np.isfinite([low, high]).any() and _measure_outside(u.space.msh, u, low, high) > 0:
        raise NotFiniteError(f"{name} leaves the potential's domain, {low:g} < u < {high:g}")


@functional
def _measure_outside(q: Points, u: Values, low: float, high: float) -> Array:
    return 1.0 - ((low < u.value) & (u.value < high))
