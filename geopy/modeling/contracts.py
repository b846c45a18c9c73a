"""What a problem tells the adaptive loop and the estimators. A class need not inherit from these."""

from typing import Protocol, runtime_checkable

from geopy._base.arrays import Array, Matrix
from geopy.assembly.forms import bilinear_form
from geopy.msh.points import Points
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.values import Values


@runtime_checkable
class Problem(Protocol):
    """An equation with its data, which can be solved on any space. The adaptive loop asks no more."""

    def solve(self, space: Space) -> Field:
        """The discrete solution. It may take further keywords, which the loop passes on."""


@runtime_checkable
class WeakForm(Protocol):
    """A problem a(u, v) = ℓ(v), as the bubble estimator needs it."""

    @property
    def derivative_order(self) -> int:
        """The highest order of the derivatives in a: 1 for diffusion, 2 for plates."""

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """The operator of a over the domain, and the coefficients that it is called with."""

    def load_vector(self, spv: Space) -> Array:
        """The vector (ndof,) of the ℓ(v_i), for any space of test functions."""


@runtime_checkable
class WeakFormWithSides(WeakForm, Protocol):
    """A weak form with terms on sides that do not vanish for bubbles, as Nitsche's method may have."""

    def boundary_stiffness(self, spu: Space, spv: Space) -> Matrix:
        """The matrix (spv.ndof, spu.ndof) of those terms."""


@runtime_checkable
class StrongForm(Protocol):
    """A problem L u = f of second order, point by point, as the residual estimator needs it.

    Each method gets the solution ``u`` at some points ``q``, as a form does.
    """

    def strong_residual(self, u: Values, q: Points) -> Array:
        """f − L u inside the elements."""

    def flux(self, u: Values, q: Points) -> Array:
        """The flux through a face along ``q.normal``, such as c ∂ₙu."""

    def natural_sides(self, space: Space) -> list[int]:
        """The labels of the sides on which a flux is prescribed, those with the flux zero included."""

    def flux_residual(self, u: Values, q: Points, side: int) -> Array:
        """What is missing of the prescribed flux on one of those sides, up to its sign."""
