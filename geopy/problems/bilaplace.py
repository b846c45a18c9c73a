"""Fourth-order problems: the biharmonic equation and Kirchhoff's plate."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy.assembly.forms import bilinear_form
from geopy.errors import GeopyWarning, InputError
from geopy.modeling.sides import checked_sides, require_space
from geopy.msh.coefficients import Coefficient
from geopy.msh.points import Points
from geopy.op.basic import op_f_v, op_laplaceu_laplacev
from geopy.op.dirichlet import clamped
from geopy.op.pointwise import op_point_load
from geopy.solvers.constraints import solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values
from geopy.tensors import inner


@dataclass(frozen=True, kw_only=True)
class Bilaplace:
    """Δ(c Δu) = f, in the weak form ∫ c Δu Δv = ∫ f v, with c = ``c_diff``.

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
    point_loads: Sequence[tuple[ArrayLike, float]] = ()
    dudn_weight: Callable[[Points], Array] | None = None

    derivative_order = 2  # of the derivatives in the weak form

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The Galerkin solution in a scalar space of class C¹."""
        require_space(self, space, continuity=1)
        sides, supported = checked_sides(
            space, clamped_sides=self.clamped_sides, simply_supported_sides=self.simply_supported_sides
        )
        if not sides + supported:
            raise InputError(
                f"{type(self).__name__} needs clamped_sides or simply_supported_sides to hold it"
            )
        self._check_free_sides(space, sorted(set(space.sides) - {*sides, *supported}))
        fixed = clamped(
            space,
            space.msh,
            self.h,
            self.dudn,
            sides,
            simply_supported_sides=supported,
            dudn_weight=self.dudn_weight,
        )
        form, coefficients = self.weak_form()
        A, b = form(space, space, space.msh, *coefficients), self.load_vector(space)
        return Field(space, solve(A, b, constraints=fixed, solver=solver))

    def weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return op_laplaceu_laplacev, (self.c_diff,)

    def load_vector(self, spv: Space) -> Array:
        return sum((op_point_load(spv, *load) for load in self.point_loads), op_f_v(spv, spv.msh, self.f))

    def _check_free_sides(self, space: Space, free: list[int]) -> None:
        if space.msh.ndim > 1 and space.msh.quadrature(free):
            message = (
                f"the form ∫ Δu Δv is not coercive with the free sides {free}; that of KirchhoffPlate is"
            )
            warnings.warn(message, GeopyWarning, stacklevel=3)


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

    def weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return _bending, (self.c_diff, self.nu_coeff)

    def _check_free_sides(self, space: Space, free: list[int]) -> None:
        """A plate may have them."""


@bilinear_form
def _bending(u: Values, v: Values, q: Points, c: Coefficient, nu: Coefficient) -> Array:
    return inner(c * (1 - nu) * u.hess, v.hess) + c * nu * u.laplacian * v.laplacian
