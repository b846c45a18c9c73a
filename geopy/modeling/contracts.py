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
    """An equation with its data, which can be solved on any space. The adaptive loop asks no more.

    >>> import geopy as gp
    >>> class BestApproximation:
    ...     def solve(self, space):
    ...         return gp.l2_projection(space, lambda x: abs(x - 0.3))
    >>> isinstance(BestApproximation(), Problem)
    True
    """

    def solve(self, space: Space) -> Field:
        """The discrete solution. It may take further keywords, which the loop passes on."""


@runtime_checkable
class WeakForm(Protocol):
    """A problem a(u, v) = ℓ(v), as the bubble estimator needs it.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=2), degree=1)
    >>> problem = gp.problems.Laplace(c_diff=3.0, f=2.0)
    >>> form, coefficients = problem.weak_form()
    >>> form(space, space, space.msh, *coefficients).toarray()[0], problem.load_vector(space)
    (array([ 3., -3.]), array([1., 1.]))
    """

    @property
    def derivative_order(self) -> int:
        """The highest order of the derivatives in a: 1 for diffusion, 2 for plates."""

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """The operator of a over the domain, and the coefficients that it is called with."""

    def load_vector(self, spv: Space) -> Array:
        """The vector (ndof,) of the ℓ(v_i), for any space of test functions."""


@runtime_checkable
class WeakFormWithSides(WeakForm, Protocol):
    """A weak form with terms on sides that do not vanish for bubbles, as Nitsche's method may have.

    Then a(u, v) is the integral of ``weak_form`` over the domain, plus those terms.

    >>> from geopy.problems import KirchhoffLoveShell, Laplace
    >>> shell = KirchhoffLoveShell(E_coeff=1.0, nu_coeff=0.3, thickness=0.1)
    >>> isinstance(shell, WeakFormWithSides), isinstance(Laplace(), WeakFormWithSides)
    (True, False)
    """

    def boundary_stiffness(self, spu: Space, spv: Space) -> Matrix:
        """The matrix (spv.ndof, spu.ndof) of those terms."""


@runtime_checkable
class StrongForm(Protocol):
    """A problem L u = f of second order, point by point, as the residual estimator needs it.

    Each method gets the solution ``u`` at some points ``q``, as a form does. It returns an array
    with the axes of ``u.value``: those of a vector, if any, and then (1, 1, points, cells), or 1 in place
    of an axis along which it is constant.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=1, nquad=3), degree=2)
    >>> u = gp.l2_projection(space, lambda x: x**2)
    >>> (q,) = space.msh.quadrature()
    >>> gp.problems.Laplace(f=1.0).strong_residual(u.values_at(q), q).ravel()  # 1 + u″
    array([3., 3., 3.])
    """

    def strong_residual(self, u: Values, q: Points) -> Array:
        """f − L u inside the elements."""

    def flux(self, u: Values, q: Points) -> Array:
        """The flux through a face along ``q.normal``, such as c ∂ₙu."""

    def natural_sides(self, space: Space) -> list[int]:
        """The labels of the sides on which a flux is prescribed, those with the flux zero included."""

    def flux_residual(self, u: Values, q: Points, side: int) -> Array:
        """What is missing of the prescribed flux on one of those sides, up to its sign."""
