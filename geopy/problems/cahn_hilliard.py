"""The Cahn-Hilliard equation in its fourth-order form, on any C¹ space."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_choice, checked_positive
from geopy._base.lazy import lazy
from geopy.errors import InputError, NotFiniteError
from geopy.formula.formula import Formula
from geopy.msh.coefficients import Coefficient, require_finite
from geopy.op import cahn_hilliard as forms
from geopy.op.basic import op_f_v, op_laplaceu_laplacev
from geopy.op.dirichlet import boundary_labels, dirichlet
from geopy.problems.phase_field import PhaseField
from geopy.solvers.constraints import Constraints
from geopy.solvers.sums import weighted_sum
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.stepping.discretization import require_in_domain

# A field overshoots its wells a little, where a degenerate mobility is then below zero by such a share.
_OVERSHOOT = 0.2


@dataclass(frozen=True)
class CahnHilliard(PhaseField):
    """u̇ = ∇·(M(u) ∇(F′(u) − λ Δu)) + f, with no flux through the boundary and ∂ₙu = 0 by Nitsche's method.

    Parameters
    ----------
    lambda_, potential
        λ and F; see :class:`PhaseField`, which also has :meth:`run`.
    mobility
        M: a number, or a formula in u such as ``"1 - u**2"``.
    penalty
        ``"stable"`` takes Nitsche's penalty as C(p) λ/h, which keeps the operator positive on any mesh.
        ``"paper"`` takes 10⁴ λ h, which reproduces the paper and GeoPDEs but is too weak on fine meshes.
    drchlt_sides, h
        The sides on which u = h, in place of no flux.
    contact_angle
        For some sides, the angle in degrees at which interfaces meet the wall, inside the phase of larger u.
        Elsewhere it is 90.
    f
        A source, as a function of the coordinates and then the time.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=16, nquad=3), degree=2)
    >>> model = CahnHilliard(lambda_=0.01)
    >>> first, *_, last = model.run(space, 0.1, noise=0.05, dt=0.01, end=0.1)
    >>> last.time, round(last.u.integral() - first.u.integral(), 10) == 0
    (0.1, True)
    """

    _: KW_ONLY
    mobility: float | str = 1.0
    penalty: str = "stable"
    drchlt_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    contact_angle: Mapping[int, float] = field(default_factory=dict)
    f: Callable[..., Array] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_choice("penalty", self.penalty, ("stable", "paper"))
        if callable(self.mobility):
            raise InputError('the mobility is a number or the text of a formula, such as "1 - u**2"')
        if self._constant_mobility is not None:
            checked_positive("mobility", self._constant_mobility)
        if self.f is not None and not callable(self.f):
            raise InputError(f"f must be a function of the coordinates and then the time, not {self.f!r}")
        if not np.iterable(self.drchlt_sides):
            raise InputError(f"drchlt_sides is a list of sides, such as [1, 2], not {self.drchlt_sides!r}")
        object.__setattr__(self, "drchlt_sides", tuple(self.drchlt_sides))
        if not isinstance(self.contact_angle, Mapping):
            raise InputError("contact_angle maps sides to angles in degrees, as in {3: 60}")
        for side, angle in self.contact_angle.items():
            if checked_positive("a contact angle", angle) >= 180 or side in self.drchlt_sides:
                raise InputError(f"side {side} needs an angle below 180 degrees, and no Dirichlet condition")
            self.potential.surface_tension(self.lambda_)  # says so if the potential has no interface

    @property
    def conserves_mass(self) -> bool:
        return not self.drchlt_sides and self.f is None

    def linear_part(self, space: Space) -> Matrix | None:
        """M (K_Δ − K_∂ − K_∂ᵀ + M_N), if the mobility M is constant."""
        if space.continuity < 1 or space.shape:
            flaw = "not scalar" if space.shape else f"only C{space.continuity}"
            raise InputError(
                "the Cahn-Hilliard equation needs a scalar C1 space: a degree of at least 2, a regularity "
                f"of at least 1, and no C0 knot in the geometry. This space is {flaw}"
            )
        mobility = self._constant_mobility
        if mobility is None:
            return None
        msh = space.msh
        bulk = op_laplaceu_laplacev(space, space, msh, mobility * self.lambda_)
        walls = forms.nitsche(space, space, msh, self._mixture, space.degree, mobility, sides=space.sides)
        return weighted_sum(bulk, walls)

    def force(self, u: Field, time: float) -> Array:
        space = u.space
        arguments = (space, space.msh, u, self._mixture)
        with self._blaming_the_domain(u):
            force = forms.diffusion(*arguments)
        if self._constant_mobility is None:
            force += forms.fourth_order(*arguments) + forms.wall(*arguments, space.degree, sides=space.sides)
        if self.contact_angle:
            force += forms.wetting(*arguments, space.degree, self._cosines, sides=self._wetted(space))
        if self.f is not None:
            force -= op_f_v(space, space.msh, _at_time(self.f, time))
        return force

    def tangent(self, u: Field, time: float) -> Matrix:
        space = u.space
        arguments = (space, space, space.msh, u, self._mixture)
        with self._blaming_the_domain(u):
            tangent = forms.diffusion_tangent(*arguments)
        if self._constant_mobility is None:
            tangent += forms.fourth_order_tangent(*arguments)
            tangent += forms.wall_tangent(*arguments, space.degree, sides=space.sides)
        if self.contact_angle:
            wetted = self._wetted(space)
            tangent += forms.wetting_tangent(*arguments, space.degree, self._cosines, sides=wetted)
        return tangent

    def constraints(self, space: Space) -> Constraints:
        if not self.drchlt_sides:
            return Constraints(space.ndof)
        return dirichlet(space, space.msh, self.h, self.drchlt_sides)

    def projection_penalty(self, space: Space) -> Matrix:
        """∫ ε_P ∂ₙu ∂ₙv over the sides on which ∂ₙu = 0."""
        neutral = [side for side in space.sides if self.contact_angle.get(side, 90) == 90]
        return forms.projection_penalty(space, space, space.msh, self._mixture, sides=neutral)

    def energy(self, u: Field) -> float:
        """∫ F(u) + λ/2 |∇u|², plus the energy of the walls that have a contact angle."""
        walls = forms.wall_energy(u.space.msh, u, self._mixture, self._cosines, sides=self._wetted(u.space))
        return super().energy(u) + walls

    def _check_start(self, u: Field) -> None:
        super()._check_start(u)
        if self._constant_mobility is not None:
            return
        mobility = self._mixture.mobilities[0]
        lowest = largest = 0.0
        for q in u.space.msh.quadrature():
            values = mobility(u.values_at(q).value)
            require_finite(values, q.x, f"the mobility {self.mobility} of the initial field")
            lowest = min(lowest, values.min())
            largest = max(largest, values.max())
        mixed = mobility(np.mean(self.potential.wells)) if self.potential.wells else 0.0
        if lowest < -_OVERSHOOT * max(largest, mixed):
            raise InputError(
                f"the mobility {self.mobility} of the initial field is negative, down to {lowest:.3g}, "
                "and the equation then has no stable solution"
            )

    @contextmanager
    def _blaming_the_domain(self, u: Field) -> Iterator[None]:
        """Name the cause of a NaN, if it is that u has left the potential's domain."""
        try:
            yield
        except NotFiniteError:
            require_in_domain(self.potential, u)
            raise

    @lazy
    def _mixture(self) -> forms.Mixture:
        mobility = Formula(str(self.mobility), ("u",))
        slope = mobility.derivative("u")
        return forms.Mixture(
            self.lambda_, self.potential, (mobility, slope, slope.derivative("u")), self.penalty
        )

    @property
    def _constant_mobility(self) -> float | None:
        return self._mixture.mobilities[0].constant if isinstance(self.mobility, str) else self.mobility

    @property
    def _cosines(self) -> dict[int, float]:
        return {side: math.cos(math.radians(angle)) for side, angle in self.contact_angle.items()}

    def _wetted(self, space: Space) -> tuple[int, ...]:
        return boundary_labels(space, self.contact_angle)


def _at_time(source: Callable[..., Array], time: float) -> Callable[..., Array]:
    def f(*x: Array) -> Array:
        try:
            return source(*x, time)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # it arose inside the function
                raise
            raise InputError(f"the source f must take the coordinates and then the time: {error}") from None

    f.__name__ = getattr(source, "__name__", "f")
    return f
