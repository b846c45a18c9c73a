"""A cracking body on one mesh: the displacement for a given damage, and the damage for a displacement."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.assembly.residuals import Residual
from geopy.modeling.fracture.bounds import damage_bounds
from geopy.modeling.fracture.cracks import basis_on_cracks
from geopy.modeling.fracture.material import Material
from geopy.modeling.prescribed import Prescribed
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import AutoSolver, LinearSolver
from geopy.solvers.newton import Newton
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.vector import VectorSpace

_GAIN = 0.1  # while the damage still changes, Newton's method need only lower the residual by this factor
_INITIAL_ACCURACY = 1e-10  # of the damage around the initial cracks
_MOST_NEWTON_ITERATIONS = 100  # the faces of a crack that closes find each other bit by bit


class FractureEquations(NamedTuple):
    """A model as the load steps see it. For a given u, the energy is ½ d·C d + ½ (1 − d)·D (1 − d).

    ``momentum(d)`` is the residual for u, ``resistance(space)`` is C, and ``drive(space, u)`` is D.
    """

    momentum: Callable[[Field], Residual]
    resistance: Callable[[Space], Matrix]
    drive: Callable[[Space, Field], Matrix]
    elastic_energy: Callable[[Field, Field], float]
    supports: Callable[[Space], Prescribed]
    material: Material
    cracks: Sequence[Array]


class Body:
    """The two halves of a staggered iteration on one scalar space. It keeps its tangent and its factors."""

    def __init__(self, equations: FractureEquations, space: Space, solver: LinearSolver | None) -> None:
        length_scale = equations.material.length_scale
        self.space = space
        self.vectors = VectorSpace(space)
        self.supports = equations.supports(self.vectors)
        self._equations = equations
        self._resistance = equations.resistance(space)
        self._bounds = damage_bounds(space, basis_on_cracks(space, equations.cracks, length_scale))

        # A solver remembers one matrix, so each field has its own.
        self._for_displacement = solver or AutoSolver()
        self._for_damage = solver or AutoSolver()
        self._tangent: Matrix | None = None
        self._unit = 0.0  # of force, in that tangent

        # A stress on this area is the force on one function.
        msh = space.msh
        width = min(msh.measures.min() ** (1 / msh.ndim), length_scale)
        self._area = width ** (msh.ndim - 1)

    def initial_damage(self) -> Field:
        """The d of least energy that is 1 on the initial cracks."""
        zero = np.zeros(self.space.ndof)
        least = self._bounds.least(self._resistance, zero, zero, zero, _INITIAL_ACCURACY, self._for_damage)
        return Field(self.space, least)

    def damage(self, u: Field, earlier: Field, guess: Field, tolerance: float) -> Field:
        """The d of least energy for this u, between the ``earlier`` damage and 1."""
        drive = self._equations.drive(self.space, u)
        A = weighted_sum(self._resistance, drive)
        b = drive @ self._bounds.one
        least = self._bounds.least(
            A, b, earlier.coefficients, guess.coefficients, tolerance, self._for_damage
        )
        return Field(self.space, least)

    def displacement(self, d: Field, fixed: Constraints, guess: Field, stress: float) -> tuple[Field, bool]:
        """A u nearer to equilibrium, and whether the guess was in balance to within about this ``stress``.

        The residual is the measure, since u itself is all but arbitrary inside a crack.
        """
        if not fixed.lift.any():
            return Field(self.vectors, fixed.lift), True

        # Newton's method stops once the residual has fallen by the gain, or is below that number.
        unit = stress * self._area / _GAIN
        momentum = self._equations.momentum(d)
        newton = Newton(
            max_iterations=_MOST_NEWTON_ITERATIONS,
            linear_solver=self._for_displacement,
            residual_tolerance=_GAIN,
            line_search=True,
        )
        root = newton.solve(
            lambda x: momentum.vector(Field(self.vectors, x)) / unit,
            lambda x: momentum.tangent(Field(self.vectors, x)) / unit,
            guess.coefficients,
            fixed,
            old_tangent=self._tangent if unit == self._unit else None,
        )
        self._tangent = root.tangent
        self._unit = unit
        return Field(self.vectors, root.x), root.iterations == 0

    def crack_energy(self, d: Field) -> float:
        return float(d.coefficients @ (self._resistance @ d.coefficients)) / 2
