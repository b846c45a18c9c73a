"""The Cahn-Hilliard equation for u and the chemical potential μ together, on any continuous space.

    ∫ u̇ v + M ∇μ·∇v = ∫ f v + ∮ j v        ∫ μ w − F′(u) w − λ ∇u·∇w − ∮ f_wall′(u) w = 0

The flux j and the contact angle are both natural conditions. On a Dirichlet side u is given and v vanishes,
while μ and w stay free: so ∂ₙu = 0 holds there too, as in the fourth-order form.

The second equation is multiplied by a typical M over λ. The two couplings through ∇·∇ then differ only in
their sign, and the solvers see the same matrix in any units.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy.assembly.forms import operator_of
from geopy.modeling.mobility import Mobility
from geopy.op import cahn_hilliard as forms
from geopy.op.basic import op_gradu_gradv, op_u_v
from geopy.op.dirichlet import boundary_labels
from geopy.solvers.blocks import joined, placed
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import ApproximateInverse, AutoSolver
from geopy.solvers.operators import Linear
from geopy.solvers.sums import product, weighted_sum
from geopy.solvers.two_fields import two_field_inverse
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import Discretization
from geopy.stepping.state import CHEMICAL_POTENTIAL, Fields
from geopy.stepping.unknown import Unknown, blaming_the_domain

_U = 0
_MU = 1
_PROJECTION_TOLERANCE = 1e-12


class MixedData(NamedTuple):
    """The material, the walls' cos θ by side, the Dirichlet condition of u, and the vector of f and j."""

    mixture: forms.Mixture
    mobility: Mobility
    cosines: Mapping[int, float]
    constraints: Callable[[Space, float], Constraints]
    source: Callable[[Space, float], Array] | None


class _LinearPart(NamedTuple):
    """The linear terms for a typical mobility, and the factor that this gives the second equation."""

    time: float
    matrix: Linear
    weight: float


class MixedCahnHilliard(Discretization):
    """The two equations on one space."""

    def __init__(self, unknowns: Sequence[Unknown], data: MixedData, space: Space) -> None:
        super().__init__(unknowns, space)
        self._data = data
        self._mixture = data.mixture
        self._linear: _LinearPart | None = None
        self._wetted = boundary_labels(space, data.cosines)

    def force(self, x: Array, time: float) -> Array:
        u, mu = self.fields(x).values()
        linear = self._linear_part(time)
        force = product(linear.matrix, x)
        of_u, of_mu = force.reshape(2, -1)
        if self._data.mobility.constant is None:
            of_u += forms.flux(self.space, self.space.msh, u, mu, self._mixture.at(time))
        if self._data.source is not None:
            of_u -= self._data.source(self.space, time)
        of_mu -= linear.weight * potential_load(u, self._mixture, self._data.cosines)
        return force

    def tangent(self, x: Array, time: float) -> Linear:
        u, mu = self.fields(x).values()
        with blaming_the_domain(self._mixture.potential.domain, u):
            curvature = operator_of(forms.potential_tangent, self.space, u, self._mixture)
        if self._wetted:
            walls = operator_of(
                forms.wall_potential_tangent,
                self.space,
                u,
                self._mixture,
                self._data.cosines,
                sides=self._wetted,
            )
            curvature = weighted_sum(curvature, walls)
        linear = self._linear_part(time)
        tangent = weighted_sum(linear.matrix, placed(curvature, _MU, _U, 2), b=-linear.weight)

        if self._data.mobility.constant is None:
            by_u = operator_of(forms.flux_tangent_by_u, self.space, u, mu, self._mixture.at(time))
            by_mu = operator_of(forms.flux_tangent_by_mu, self.space, u, self._mixture.at(time))
            tangent = weighted_sum(tangent, placed(by_u, _U, _U, 2))
            tangent = weighted_sum(tangent, placed(by_mu, _U, _MU, 2))
        return tangent

    def precondition(self, A: Matrix, time: float) -> ApproximateInverse:
        return two_field_inverse(A, self.constraints_of("u", time), self.levels_of("u", time))

    def completed(self, fields: Fields, time: float) -> dict[str, Field]:
        """The second equation is linear in μ, and needs no Newton."""
        u = fields["u"]
        return {"u": u, CHEMICAL_POTENTIAL: chemical_potential(u, self._mixture, self._data.cosines)}

    def _dirichlet(self, unknown: Unknown, time: float) -> Constraints:
        return Constraints(self.space.ndof) if unknown.algebraic else self._data.constraints(self.space, time)

    def _scales(self, parts: dict[str, Array]) -> list[float]:
        """μ vanishes at rest, so it is measured by what a change of u makes of it."""
        u, mu = parts.values()
        scale_of_u, _ = super()._scales(parts)
        potential = self._mixture.potential
        curvatures = np.abs(potential.derivative(potential.wells or [u.min(), u.max()], 2))
        gentlest_wave = self._mixture.lambda_ / self.space.msh.geometry.size**2
        stiffness = np.fmax.reduce(curvatures, initial=gentlest_wave)
        return [scale_of_u, max(float(stiffness) * scale_of_u, float(np.ptp(mu)) / 2)]

    def _linear_part(self, time: float) -> _LinearPart:
        """It has room for all four blocks, so that the other terms are added without a new sparsity."""
        mobility = self._data.mobility
        if self._linear is not None and (self._linear.time == time or "t" not in mobility.variables):
            return self._linear

        typical = mobility.typical(self.space.msh, self._mixture.potential.wells, time)
        weight = typical / self._mixture.lambda_
        mass = self.field_mass
        stiffness = operator_of(op_gradu_gradv, self.space)
        blocks = {
            (_U, _U): 0 * mass,
            (_U, _MU): (mobility.constant or 0) * stiffness,
            (_MU, _U): -typical * stiffness,
            (_MU, _MU): weight * mass,
        }
        self._linear = _LinearPart(time, joined(blocks, 2), weight)
        return self._linear


def potential_load(u: Field, mixture: forms.Mixture, cosines: Mapping[int, float]) -> Array:
    """The vector ∫ F′(u) w + ∮ f_wall′(u) w."""
    space = u.space
    with blaming_the_domain(mixture.potential.domain, u):
        load = forms.potential_slope(space, space.msh, u, mixture)
    if cosines:
        load += forms.wall_potential_slope(space, space.msh, u, mixture, cosines, sides=list(cosines))
    return load


def chemical_potential(u: Field, mixture: forms.Mixture, cosines: Mapping[int, float]) -> Field:
    """The μ of the second equation: the derivative of the energy, as a member of u's space."""
    space = u.space
    load = potential_load(u, mixture, cosines) + forms.gradient_energy_slope(space, space.msh, u, mixture)
    return Field(space, AutoSolver().solve(operator_of(op_u_v, space), load, _PROJECTION_TOLERANCE))
