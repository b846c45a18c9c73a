"""What all phase-field models share: M u̇ + force(u) = 0, its projection, and its energy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_positive
from geopy._base.conversion import checked_vector
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy.assembly.forms import functional
from geopy.assembly.residuals import Residual, residual_form, tangent_operator
from geopy.errors import InputError
from geopy.formula.potential import Potential
from geopy.modeling.evolving import Evolving
from geopy.modeling.mixed_cahn_hilliard import chemical_potential
from geopy.modeling.mobility import Mobility
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.cahn_hilliard import Mixture
from geopy.solvers.constraints import Constraints
from geopy.solvers.operators import Linear, checked_linear
from geopy.solvers.sums import product, weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.stepping.contracts import Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.energy import Energy
from geopy.stepping.projection import project
from geopy.stepping.resolution import resolution_warning
from geopy.stepping.state import State
from geopy.stepping.unknown import Unknown
from geopy.tensors import dot


@dataclass(frozen=True)
class PhaseField(Evolving):
    """A model M u̇ + K u + force(u, t) = 0 that lowers the energy ∫ F(u) + λ/2 |∇u|², with the mass matrix M.

    A new model overrides :meth:`residual`, or else :meth:`force` and :meth:`tangent`. It gets time stepping
    and adaptivity from :meth:`run`. ``examples/ex_allen_cahn.py`` shows one.

    Parameters
    ----------
    lambda_
        λ, the square of a length. Interfaces are about 3 √λ wide.
    potential
        F, by default (u² − 1)²/4.
    """

    lambda_: float
    potential: Potential = field(default_factory=Potential.double_well)

    def __post_init__(self) -> None:
        checked_positive("lambda", self.lambda_)
        if not isinstance(self.potential, Potential):
            raise InputError(
                f'the potential must be a Potential, such as Potential("u**4 - u**2"), not {self.potential!r}'
            )
        has_force = self._overrides("force", PhaseField) and self._overrides("tangent", PhaseField)
        if not has_force and not self._overrides("residual", PhaseField):
            raise InputError(f"{type(self).__name__} needs a residual, or a force and its tangent")

    def residual(self, u: Values, v: Values, q: Points) -> Array:
        """The integrand of the force, as for :class:`geopy.residual_form`. It may also take ``time``.

        For terms on sides or with coefficients, make it a property that returns a sum of residual forms.
        """
        raise NotImplementedError(f"{type(self).__name__} gives its force and its tangent, and no residual")

    def force(self, u: Field, time: float) -> Array:
        """The vector (ndof,) of all terms that :meth:`linear_part` does not hold."""
        return self._residual.vector(u, time=time)

    def tangent(self, u: Field, time: float) -> Matrix:
        """The derivative of the force with respect to the coefficients of u; by default, the residual's."""
        return self._residual.tangent(u, time=time)

    @property
    def conserves_mass(self) -> bool:
        """Whether ∫ u is constant in time.

        A run then checks ∫ u against what the force has brought in, and removes the solvers' error from it.
        """
        return False

    @property
    def lowers_energy(self) -> bool:
        """Whether the model is a gradient flow of its :meth:`energy`. No step may then raise it."""
        return False

    def linear_part(self, space: Space) -> Matrix | None:
        """K: terms that are linear and constant in time, and so are assembled only once for each mesh."""
        return None

    def constraints(self, space: Space) -> Constraints:
        """The Dirichlet condition. By default there is none."""
        return Constraints(space.ndof)

    def projection_penalty(self, space: Space) -> Matrix | None:
        """What a projection adds to the mass matrix, so that it keeps the boundary conditions."""
        return None

    def energy(self, u: Field) -> float:
        """The Ginzburg-Landau energy ∫ F(u) + λ/2 |∇u|²."""
        return _ginzburg_landau(u.space.msh, u, self)

    def chemical_potential(self, u: Field) -> Field:
        """μ = F′(u) − λ Δu, the derivative of the energy, in the space of u: ∫ μ w = ∫ F′(u) w + λ ∇u·∇w."""
        return chemical_potential(
            u, Mixture(self.lambda_, self.potential, Mobility(1.0), "stable"), cosines={}
        )

    def project(self, space: Space, f: Coefficient) -> Field:
        """The penalised L² projection of a function or a Field onto a space. It keeps ∫ f.

        A model that overrides it starts its runs from what it returns.
        """
        (projection,) = project(self._discretized(space), "u", 0.0, f)
        return projection

    @property
    def _own_projection(self) -> Callable[[Space, Coefficient], Field] | None:
        return self.project if self._overrides("project", PhaseField) else None

    # The time loop takes the matrices through these three methods, which leave them unassembled if they can.

    def _tangent(self, u: Field, time: float) -> Linear:
        if self._overrides("tangent", PhaseField):
            return self.tangent(u, time)
        return tangent_operator(self._residual, u, time=time)

    def _linear_part(self, space: Space) -> Linear | None:
        return self.linear_part(space)

    def _projection_penalty(self, space: Space) -> Linear | None:
        return self.projection_penalty(space)

    def _overrides(self, member: str, base: type) -> bool:
        return getattr(type(self), member) is not getattr(base, member)

    @lazy
    def _residual(self) -> Residual:
        given: Callable[..., Array] | Residual = self.residual
        return given if isinstance(given, Residual) else residual_form(given)

    def _equations(self, space: Space, state: State | None) -> Equations:
        return Equations([self._unknown], partial(_OneField, self), energy=self._watched_energy(space))

    def _watched_energy(self, space: Space) -> Energy | None:
        if not self.lowers_energy:
            return None
        wells = self.potential.wells
        heights = self.potential(np.linspace(*wells, 3)) if wells else np.zeros(1)
        return Energy.of(heights, space.msh.measures.sum())

    def _constraints_at(self, space: Space, time: float) -> Constraints:
        return self.constraints(space)

    def _discretized(self, space: Space) -> Discretization:
        return _OneField(self, space)

    @property
    def _unknown(self) -> Unknown:
        potential = self.potential
        return Unknown("u", wells=potential.wells, conserved=self.conserves_mass, domain=potential.domain)

    def _check_space(self, space: Space, levels: int) -> None:
        if message := resolution_warning(self.potential, self.lambda_, space, levels):
            warn(message)


class _OneField(Discretization):
    """M u̇ + K u + force(u, t) = 0 on one space."""

    def __init__(self, model: PhaseField, space: Space) -> None:
        super().__init__([model._unknown], space)
        self._model = model
        self._linear_part = self._optional("linear_part", model._linear_part(space))

    def force(self, x: Array, time: float) -> Array:
        force = checked_vector("the force", self._model.force(Field(self.space, x), time), len(x))
        return force if self._linear_part is None else force + product(self._linear_part, x)

    def tangent(self, x: Array, time: float) -> Linear:
        tangent = checked_linear("the tangent", self._model._tangent(Field(self.space, x), time), len(x))
        return tangent if self._linear_part is None else weighted_sum(tangent, self._linear_part)

    def projection_penalty(self, name: str) -> Linear | None:
        return self._optional("projection_penalty", self._model._projection_penalty(self.space))

    def _optional(self, method: str, matrix: Linear | None) -> Linear | None:
        return None if matrix is None else checked_linear(f"the result of {method}", matrix, self.space.ndof)

    def _dirichlet(self, unknown: Unknown, time: float) -> Constraints:
        return self._model._constraints_at(self.space, time)


@functional
def _ginzburg_landau(q: Points, u: Values, model: PhaseField) -> Array:
    return model.lambda_ / 2 * dot(u.grad, u.grad) + model.potential(u.value)
