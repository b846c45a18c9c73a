"""The Cahn-Hilliard equation: in the paper's fourth-order form where that is right, or else a mixed one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial, reduce
from numbers import Real

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_choice, checked_positive
from geopy._base.lazy import lazy
from geopy._base.notices import warn
from geopy.assembly.forms import operator_of
from geopy.errors import InputError
from geopy.formula.formula import Formula
from geopy.modeling import mixed_cahn_hilliard as mixed
from geopy.modeling.fluxes import checked_flux, flux_vector
from geopy.modeling.formulation import MIXED, PRIMAL, bending, explain, flaw_of, require_c1
from geopy.modeling.mobility import GivenMobility, Mobility
from geopy.modeling.sides import require_space
from geopy.msh.coefficients import Coefficient, PointFunction
from geopy.op import cahn_hilliard as forms
from geopy.op.basic import op_f_v
from geopy.op.dirichlet import boundary_labels, dirichlet
from geopy.problems.phase_field import PhaseField
from geopy.solvers.constraints import Constraints
from geopy.solvers.operators import Linear
from geopy.solvers.shared import assembled
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.contracts import Equations
from geopy.stepping.discretization import Discretization
from geopy.stepping.state import CHEMICAL_POTENTIAL, Fields, State
from geopy.stepping.timed import at_time
from geopy.stepping.unknown import Unknown, blaming_the_domain, value_range

_CURVATURE_SAMPLES = 200
_PRIMAL_TERMS = ("force", "tangent", "linear_part", "projection_penalty")


@dataclass(frozen=True)
class CahnHilliard(PhaseField):
    """u̇ = ∇·(M ∇μ) + f with μ = F′(u) − λ Δu. By default there is no flux through the boundary, and ∂ₙu = 0.

    Parameters
    ----------
    lambda_, potential
        λ and F; see :class:`PhaseField`, which also has :meth:`run`.
    mobility
        M: a number, a formula in u, x, y, z and t such as ``"1 - u**2"``, a function of the coordinates and
        perhaps the time, or a symmetric matrix of these with a row for each coordinate. Where u makes M
        negative, its positive part is taken, with the kink rounded in the primal form. On a surface, the
        tangential part of a matrix acts.
    penalty
        ``"stable"`` takes Nitsche's penalty as C(p) λ/h, which keeps the operator positive on any mesh.
        ``"paper"`` takes 10⁴ λ h, which reproduces the paper and GeoPDEs but is too weak on fine meshes.
    drchlt_sides, h
        The sides on which u = h, in place of no flux. A function h may take the time, after the coordinates.
    contact_angle
        For some sides, the angle in degrees at which interfaces meet the wall, inside the phase of larger u.
        Elsewhere it is 90.
    f
        A source, as a function of the coordinates and then the time.
    flux
        For some sides, n·M ∇μ: what enters through them, per area and time. Each is a number, or a function
        of the coordinates and perhaps the time.
    formulation
        ``"primal"`` is the paper's fourth-order form, with Nitsche's method on the boundary. It needs a C¹
        space, a regular map and a domain without re-entrant corners. ``"mixed"`` has the chemical potential
        as a second unknown, and is right on any continuous space. ``"auto"`` takes the primal form wherever
        that is right; see :meth:`formulation_on`.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=16, nquad=3), degree=2)
    >>> model = CahnHilliard(lambda_=0.01)
    >>> first, *_, last = model.run(space, 0.1, noise=0.05, dt=0.01, end=0.1)
    >>> last.time, round(last.u.integral() - first.u.integral(), 10) == 0
    (0.1, True)
    """

    _: KW_ONLY
    mobility: GivenMobility = 1.0
    penalty: str = "stable"
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    contact_angle: Mapping[int, float] = field(default_factory=dict)
    f: Callable[..., Array] | PointFunction | None = None
    formulation: str = "auto"
    flux: Mapping[int, Coefficient] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if type(self).residual is not PhaseField.residual and type(self).force is CahnHilliard.force:
            raise InputError(
                f"{type(self).__name__} overrides residual, which CahnHilliard does not use: "
                "override force and tangent, or derive from PhaseField"
            )
        checked_choice("penalty", self.penalty, ("stable", "paper"))
        checked_choice("formulation", self.formulation, ("auto", PRIMAL, MIXED))
        if self.formulation == MIXED and self._tie_to_primal:
            raise InputError(f'formulation="mixed" cannot be used: {self._tie_to_primal}')
        if self._mobility.is_matrix:  # a copy, so that the model does not change with the caller's lists
            object.__setattr__(self, "mobility", self._mobility.given)
        if self.f is not None and not (callable(self.f) or isinstance(self.f, PointFunction)):
            raise InputError(f"f must be a function of the coordinates and then the time, not {self.f!r}")
        if not np.iterable(self.drchlt_sides):
            raise InputError(f"drchlt_sides is a list of sides, such as [1, 2], not {self.drchlt_sides!r}")
        object.__setattr__(self, "drchlt_sides", tuple(self.drchlt_sides))
        if not self.drchlt_sides and not (isinstance(self.h, Real) and self.h == 0):
            warn("the Dirichlet values h have no effect without drchlt_sides: name the sides on which u = h")
        if not isinstance(self.contact_angle, Mapping):
            raise InputError("contact_angle maps sides to angles in degrees, as in {3: 60}")
        for side, angle in self.contact_angle.items():
            if checked_positive("a contact angle", angle) >= 180 or side in self.drchlt_sides:
                raise InputError(f"side {side} needs an angle below 180 degrees, and no Dirichlet condition")
            self.potential.surface_tension(self.lambda_)  # says so if the potential has no interface
        object.__setattr__(self, "flux", checked_flux(self.flux, self.drchlt_sides))

    @property
    def conserves_mass(self) -> bool:
        return not self.drchlt_sides and not self._is_supplied

    @property
    def lowers_energy(self) -> bool:
        return self._is_closed

    @property
    def _is_supplied(self) -> bool:
        return self.f is not None or any(value != 0 for value in self.flux.values())

    @property
    def _is_closed(self) -> bool:
        """Whether nothing enters the domain. Of a subclass's own terms, that is not known."""
        terms = ("force", "linear_part", "constraints")
        return self.conserves_mass and not any(self._overrides(term, CahnHilliard) for term in terms)

    @property
    def _unknown(self) -> Unknown:
        if self.drchlt_sides:
            return replace(super()._unknown, conserved=False, drchlt_sides=self.drchlt_sides, h=self.h)
        return replace(super()._unknown, conserved=not self._overrides("constraints", CahnHilliard))

    def formulation_on(self, space: Space) -> str:
        """``"primal"`` or ``"mixed"``: the form that a run on this space takes.

        ``"auto"`` takes the mixed form if the space is not C¹, if the map has a singular point, or if the
        domain has a re-entrant corner or edge. It also does for a mobility that vanishes in a pure phase or
        may jump in space, and for a tensor that is strongly oblique to a wall or may become so with time. But
        ``penalty="paper"`` keeps the primal form, and so does a subclass that overrides one of its terms.
        """
        if self.formulation != "auto":
            return self.formulation
        return PRIMAL if self._tie_to_primal or self._obstacle(space) is None else MIXED

    def linear_part(self, space: Space) -> Matrix | None:
        """M (K_Δ − K_∂ − K_∂ᵀ + M_N), if the mobility M is constant."""
        return assembled(self._bending(space))

    def _linear_part(self, space: Space) -> Linear | None:
        return (
            self.linear_part(space) if self._overrides("linear_part", CahnHilliard) else self._bending(space)
        )

    def _bending(self, space: Space) -> Linear | None:
        require_c1(space, self._tie_to_primal)
        mobility = self._mobility.constant
        return None if mobility is None else bending(space, self._mixture, mobility)

    def force(self, u: Field, time: float) -> Array:
        space = u.space
        arguments = (space, space.msh, u, self._mixture.at(time))
        with blaming_the_domain(self.potential.domain, u):
            force = forms.diffusion(*arguments)
        if self._mobility.constant is None:
            force += forms.fourth_order(*arguments) + forms.wall(*arguments, space.degree, sides=space.sides)
        if self.contact_angle:
            force += forms.wetting(*arguments, space.degree, self._cosines, sides=self._wetted(space))
        if self._is_supplied:
            force -= self._supply(space, time)
        return force

    def tangent(self, u: Field, time: float) -> Matrix:
        return assembled(self._slope_of_force(u, time))

    def _tangent(self, u: Field, time: float) -> Linear:
        return (
            self.tangent(u, time)
            if self._overrides("tangent", CahnHilliard)
            else self._slope_of_force(u, time)
        )

    def _slope_of_force(self, u: Field, time: float) -> Linear:
        space = u.space
        arguments = (space, u, self._mixture.at(time))
        with blaming_the_domain(self.potential.domain, u):
            terms = [operator_of(forms.diffusion_tangent, *arguments)]
        if self._mobility.constant is None:
            terms.append(operator_of(forms.fourth_order_tangent, *arguments))
            terms.append(operator_of(forms.wall_tangent, *arguments, space.degree, sides=space.sides))
        if self.contact_angle:
            wetted = self._wetted(space)
            terms.append(
                operator_of(forms.wetting_tangent, *arguments, space.degree, self._cosines, sides=wetted)
            )
        return reduce(weighted_sum, terms)

    def constraints(self, space: Space) -> Constraints:
        return self._dirichlet(space, time=0.0)

    def _constraints_at(self, space: Space, time: float) -> Constraints:
        return (
            self.constraints(space)
            if self._overrides("constraints", CahnHilliard)
            else self._dirichlet(space, time)
        )

    def _dirichlet(self, space: Space, time: float) -> Constraints:
        if not self.drchlt_sides:
            return Constraints(space.ndof)
        return dirichlet(space, space.msh, at_time(self.h, time, "the Dirichlet value h"), self.drchlt_sides)

    def projection_penalty(self, space: Space) -> Matrix:
        """∫ ε_P ∂ₙu ∂ₙv over the sides on which ∂ₙu = 0."""
        return assembled(self._slope_penalty(space))

    def _projection_penalty(self, space: Space) -> Linear | None:
        is_own = self._overrides("projection_penalty", CahnHilliard)
        return self.projection_penalty(space) if is_own else self._slope_penalty(space)

    def _slope_penalty(self, space: Space) -> Linear:
        neutral = [side for side in space.sides if self.contact_angle.get(side, 90) == 90]
        return operator_of(forms.projection_penalty, space, self._mixture, sides=neutral)

    def energy(self, u: Field) -> float:
        """∫ F(u) + λ/2 |∇u|², plus the energy of the walls that have a contact angle."""
        if not self.contact_angle:
            return super().energy(u)
        walls = forms.wall_energy(u.space.msh, u, self._mixture, self._cosines, sides=self._wetted(u.space))
        return super().energy(u) + walls

    def chemical_potential(self, u: Field) -> Field:
        """μ = F′(u) − λ Δu in the space of u, by the weak form, with the walls that have a contact angle."""
        return mixed.chemical_potential(u, self._mixture, self._cosines)

    def _equations(self, space: Space, state: State | None) -> Equations:
        boundary_labels(space, self.flux)  # refuses a side that is not there
        if state is not None and state.step == 0 and "t" in self._mobility.variables:
            self._mobility.require_start(state.u, self.potential.wells, state.time)  # only a state has a time
        stored = (
            state.formulation if state and self.formulation == "auto" and not self._tie_to_primal else None
        )
        formulation = stored or self.formulation_on(space)
        if state is None or state.model is not self:  # once for a run
            was_chosen = stored is None and self.formulation == "auto"
            explain(formulation, space, partial(self._obstacle, space), was_chosen, self._tie_to_primal)
        equations = (
            super()._equations(space, state) if formulation == PRIMAL else self._mixed_equations(space)
        )
        return equations._replace(
            formulation=formulation,
            is_closed=self._is_closed,
            energy=self._watched_energy(space),
            growth_is_real=self.penalty != "paper",  # that one has unstable modes in the corners
            fastest_growth=self._fastest_growth,
        )

    def _fastest_growth(self, fields: Fields) -> float:
        """The wave number k grows at M k² (−F″ − λ k²) at most, and the largest of these is M F″²/(4λ)."""
        mobility = self._mobility.constant
        if mobility is None or self.contact_angle or self._tie_to_primal:
            return math.inf
        values = np.linspace(*value_range(fields["u"]), _CURVATURE_SAMPLES)
        least = self.potential.derivative(values, 2).min()
        return mobility * min(least, 0.0) ** 2 / (4 * self.lambda_) if np.isfinite(least) else math.inf

    def _discretized(self, space: Space) -> Discretization:
        if self.formulation_on(space) == PRIMAL:
            return super()._discretized(space)
        return self._mixed_equations(space).discretize(space)

    def _mixed_equations(self, space: Space) -> Equations:
        require_space(self, space, continuity=0)
        unknowns = [self._unknown, Unknown(CHEMICAL_POTENTIAL, algebraic=True)]
        source = self._supply if self._is_supplied else None
        data = mixed.MixedData(self._mixture, self._mobility, self._cosines, self._constraints_at, source)
        return Equations(unknowns, partial(mixed.MixedCahnHilliard, unknowns, data))

    @property
    def _tie_to_primal(self) -> str | None:
        """Why this model exists only in the fourth-order form, if it does."""
        for term in _PRIMAL_TERMS:
            if self._overrides(term, CahnHilliard):
                return f"{type(self).__name__} overrides {term}, which ties it to the fourth-order form"
        if self.penalty == "paper":
            return 'penalty="paper" ties the model to the fourth-order form'
        return None

    def _check_start(self, u: Field) -> None:
        if self._mobility.constant is None and "t" not in self._mobility.variables:
            self._mobility.require_start(u, self.potential.wells, time=0.0)

    def _supply(self, space: Space, time: float) -> Array:
        """The vector ∫ f v + ∮ j v."""
        supply = np.zeros(space.ndof) if self.f is None else _source_vector(self.f, space, time)
        return supply + flux_vector(self.flux, space, time)

    def _obstacle(self, space: Space) -> str | None:
        """What keeps the fourth-order form from being right on a space, if anything."""
        return flaw_of(space) or self._mobility.obstacle(space, self.potential.wells)

    @lazy
    def _mobility(self) -> Mobility:
        return Mobility(self.mobility)

    @lazy
    def _mixture(self) -> forms.Mixture:
        return forms.Mixture(self.lambda_, self.potential, self._mobility, self.penalty)

    @property
    def _cosines(self) -> dict[int, float]:
        return {side: math.cos(math.radians(angle)) for side, angle in self.contact_angle.items()}

    def _wetted(self, space: Space) -> tuple[int, ...]:
        return boundary_labels(space, self.contact_angle)


def _source_vector(source: Callable[..., Array] | PointFunction, space: Space, time: float) -> Array:
    if isinstance(source, PointFunction):
        return op_f_v(space, space.msh, at_time(source, time, "the source f"))

    def f(*x: Array) -> Array:
        try:
            return source(*x, time)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # it arose inside the function
                raise
            raise InputError(f"the source f must take the coordinates and then the time: {error}") from None

    f.__name__ = getattr(source, "__name__", "f")
    names_its_time = isinstance(source, Formula) and source.variables[-1:] == ("t",)  # it may list z as well
    return op_f_v(space, space.msh, at_time(source if names_its_time else f, time, "the source f"))
