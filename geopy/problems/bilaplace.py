"""Fourth-order problems: the biharmonic equation and Kirchhoff's plate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from geopy._base.arrays import Array, Factor
from geopy._base.notices import warn
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.modeling.loads import PointLoads, source_vector
from geopy.modeling.sides import checked_sides, require_space, sides_except
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.basic import op_laplaceu_laplacev
from geopy.op.dirichlet import clamped
from geopy.op.preconditioning import default_solver
from geopy.op.slope_penalty import SlopePenalty
from geopy.solvers.constraints import solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.extraction import local_counts
from geopy.sp.field import Field
from geopy.sp.space import Space, extraction_of
from geopy.sp.values import Values
from geopy.tensors import inner


@dataclass(frozen=True, kw_only=True)
class Bilaplace:
    """Δ(c Δu) = f, in the weak form ∫ c Δu Δv = ∫ f v, with c = ``c_diff``.

    Where the space is only continuous, on interfaces or at knots, a symmetric interior penalty ties the
    slopes together. Its weight follows from the degree, the elements and c.

    Parameters
    ----------
    clamped_sides
        There u = ``h`` and ∂ₙu = ``dudn``.
    simply_supported_sides
        There u = ``h``, and naturally Δu = 0.
    point_loads
        Pairs (point, force).
    dudn_weight
        The weight with which :func:`geopy.clamped` fits the boundary data.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=5), degree=4)
    >>> print(Bilaplace(f=384.0, clamped_sides=[1, 2]).solve(space)(0.5).round(12))
    1.0
    """

    c_diff: Coefficient = 1.0
    f: Coefficient = 0.0
    clamped_sides: Sequence[int] = ()
    simply_supported_sides: Sequence[int] = ()
    h: Coefficient = 0.0
    dudn: Coefficient = 0.0
    point_loads: PointLoads = ()
    dudn_weight: Callable[[Points], Array] | None = None

    derivative_order = 2
    """The highest order of the derivatives in the weak form."""

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The Galerkin solution in a scalar space that is C¹, or continuous and at least quadratic."""
        self._check_space(space)
        clamped_sides, supported_sides = checked_sides(
            space, clamped_sides=self.clamped_sides, simply_supported_sides=self.simply_supported_sides
        )
        held = clamped_sides + supported_sides
        if not held:
            name = type(self).__name__
            raise InputError(f"{name} needs clamped_sides or simply_supported_sides to hold it")
        self._check_free_sides(space, sorted(sides_except(space, held)))
        warn_if_unused(
            space, "h", self.h, clamped_sides=clamped_sides, simply_supported_sides=supported_sides
        )
        warn_if_unused(space, "dudn", self.dudn, clamped_sides=clamped_sides)
        warn_if_unused(space, "dudn_weight", self.dudn_weight, clamped_sides=clamped_sides)

        fixed = clamped(
            space,
            space.msh,
            self.h,
            self.dudn,
            clamped_sides,
            simply_supported_sides=supported_sides,
            dudn_weight=self.dudn_weight,
        )
        form, coefficients = self.weak_form()
        A = form(space, space, space.msh, *coefficients)
        if space.continuity < 1:
            A = A + SlopePenalty(space, form, coefficients).matrix()
        b = self.load_vector(space)
        solver = solver or default_solver(space, A, fixed)
        return Field(space, solve(A, b, constraints=fixed, solver=solver))

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ c Δu Δv."""
        return op_laplaceu_laplacev, (self.c_diff,)

    def load_vector(self, spv: Space) -> Array:
        """The vector ∫ f v_i + Σ force · v_i(point)."""
        return source_vector(spv, self.f, self.point_loads)

    def jump_energies(self, u: Field) -> Array:
        """Each element's share (nel,) of the penalty ∫ γ |[∂ₙu]|² on the kinks of u: 0 in a C¹ space."""
        self._check_space(u.space)
        if u.space.continuity >= 1:
            return np.zeros(u.space.msh.nel)
        return SlopePenalty(u.space, *self.weak_form()).energies(u)

    def _check_space(self, space: Space) -> None:
        require_space(self, space, continuity=0)
        lowest_degree = min(local_counts(extraction_of(space).knots[0])) - 1
        if space.continuity < 1 and lowest_degree < 2:
            raise InputError(
                f"{type(self).__name__} needs at least the degree 2 in every direction, not {lowest_degree}"
            )

    def _check_free_sides(self, space: Space, free: list[int]) -> None:
        # A side that has collapsed to a point has no quadrature points, and does no harm.
        if space.msh.ndim > 1 and space.msh.quadrature(free):
            warn(f"the form ∫ Δu Δv is not coercive with the free sides {free}; that of KirchhoffPlate is")


@dataclass(frozen=True, kw_only=True)
class KirchhoffPlate(Bilaplace):
    """The deflection of a thin plate: ∫ c ((1 − ν) ∇²u : ∇²v + ν Δu Δv) = ∫ f v.

    c = ``c_diff`` is the rigidity E t³ / (12 (1 − ν²)), and ν = ``nu_coeff``. The default ν = 0 gives
    GeoPDEs' form; ν matters only on free and on curved, simply supported sides. The other data are those
    of :class:`Bilaplace`. A simply supported side bears no moment, and a side that is not listed is free.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.square(), nsub=8, nquad=5), degree=4)
    >>> print(KirchhoffPlate(f=1.0, simply_supported_sides=[1, 2, 3, 4]).solve(space)(0.5, 0.5).round(6))
    0.004062
    """

    nu_coeff: Coefficient = 0.0

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ c ((1 − ν) ∇²u : ∇²v + ν Δu Δv)."""
        return _bending, (self.c_diff, self.nu_coeff)

    def _check_free_sides(self, space: Space, free: list[int]) -> None:
        """A plate may have them."""


@bilinear_form
def _bending(u: Values, v: Values, q: Points, c: Factor, nu: Factor) -> Array:
    return inner(c * (1 - nu) * u.hess, v.hess) + c * nu * u.laplacian * v.laplacian
