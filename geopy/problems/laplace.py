"""Poisson's equation by Galerkin's method, and the eigenvalues of the Laplacian."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geopy._base.arrays import Array
from geopy.assembly.forms import bilinear_form, operator_of
from geopy.errors import InputError
from geopy.modeling.diffusion import Diffusion
from geopy.modeling.loads import PointLoads, source_vector
from geopy.modeling.sides import as_list, checked_sides, require_space, sides_except
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v, op_gradu_gradv, op_u_v
from geopy.op.dirichlet import dirichlet, projected_traces
from geopy.op.nitsche import Penalty, sp_weak_drchlt_bc_laplace
from geopy.op.preconditioning import default_solver
from geopy.op.projection import l2_projection
from geopy.solvers.constraints import solve
from geopy.solvers.eigen import eigenpairs
from geopy.solvers.linear import LinearSolver
from geopy.solvers.operators import Linear
from geopy.solvers.shared import assembled
from geopy.sp.field import Field
from geopy.sp.space import Space

# Without Dirichlet sides, the share of the sources that may be unbalanced. Quadrature leaves balanced data
# slightly off.
_TOLERATED_IMBALANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class Laplace(Diffusion):
    """−div(c ∇u) = f, with u = h on the Dirichlet sides and c ∂ₙu = g on the Neumann sides.

    On a surface this is the Laplace-Beltrami operator. A side that is not listed has c ∂ₙu = 0. Without
    Dirichlet sides the sources must add up to zero, and the solution with ∫ u = 0 is returned.
    All data may be complex.

    Parameters
    ----------
    c_diff, grad_diff
        c, and ∇c for the residual estimator, which otherwise differentiates c numerically.
    drchlt_sides, weak_drchlt_sides
        Where h is imposed by L² projection, and where by Nitsche's method.
    Cpen
        Nitsche's penalty; see :func:`geopy.sp_weak_drchlt_bc_laplace`.
    point_loads
        Pairs (point, strength) of concentrated sources.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=3), degree=2)
    >>> print(Laplace(f=8.0, drchlt_sides=[1, 2]).solve(space)(0.5).round(12))
    1.0
    """

    weak_drchlt_sides: Sequence[int] = ()
    Cpen: Penalty = None
    point_loads: PointLoads = ()

    derivative_order = 1
    """The highest order of the derivatives in the weak form: ∇u."""

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The Galerkin solution in a continuous scalar space."""
        require_space(self, space, continuity=0)
        strong, weak, neumann = checked_sides(
            space,
            drchlt_sides=self.drchlt_sides,
            weak_drchlt_sides=self.weak_drchlt_sides,
            nmnn_sides=self.nmnn_sides,
        )
        warn_if_unused(space, "h", self.h, drchlt_sides=strong, weak_drchlt_sides=weak)
        warn_if_unused(space, "g", self.g, nmnn_sides=neumann)
        warn_if_unused(space, "Cpen", self.Cpen, weak_drchlt_sides=weak)

        A, b = self._system(space)
        b = b + op_f_v(space, space.msh, self.g, sides=neumann)
        if not strong and not weak:
            return self._solve_without_dirichlet(space, A, b, solver)

        if weak:
            N, r = sp_weak_drchlt_bc_laplace(space, space.msh, weak, self.h, self.c_diff, self.Cpen)
            A = A - N
            b = b + r
        fixed = projected_traces(space, space.msh, self.h, strong)
        solver = solver or default_solver(space, A, fixed)
        return Field(space, solve(A, b, constraints=fixed, solver=solver))

    def weak_form(self) -> tuple[bilinear_form, tuple[object, ...]]:
        """a(u, v) = ∫ c ∇u·∇v."""
        return op_gradu_gradv, (self.c_diff,)

    def load_vector(self, spv: Space) -> Array:
        """The vector ∫ f v_i + Σ strength · v_i(point), without the terms on sides."""
        return source_vector(spv, self.f, self.point_loads)

    def natural_sides(self, space: Space) -> list[int]:
        """The sides on which c ∂ₙu is prescribed: all on which u = h holds neither strongly nor weakly."""
        return sides_except(space, as_list(self.drchlt_sides) + as_list(self.weak_drchlt_sides))

    def _system(self, space: Space) -> tuple[Linear, Array]:
        """The matrix and the load without the terms on sides. A subclass may add to them."""
        form, coefficients = self.weak_form()
        return operator_of(form, space, *coefficients), self.load_vector(space)

    def _solve_without_dirichlet(
        self, space: Space, A: Linear, b: Array, solver: LinearSolver | None
    ) -> Field:
        """Of the solutions that differ by a constant, the one with ∫ u = 0."""
        one = l2_projection(space, 1.0).coefficients  # not all ones in every basis
        total = one @ b
        if abs(total) > _TOLERATED_IMBALANCE * np.abs(one * b).sum():
            raise InputError(
                f"without Dirichlet sides ∫ f + ∫ g must be zero, but it is {total:.3g}: give drchlt_sides"
            )

        mean = op_f_v(space, space.msh, 1.0)
        mean /= mean @ one  # now mean @ u is the mean value of u
        balanced = b - total * mean
        # Holding one function that is part of the constant makes A regular. Take the largest part.
        pinned = np.argmax(one * mean)
        u = solve(assembled(A), balanced, dofs=[pinned], solver=solver)
        return Field(space, u - (mean @ u) * one)


@dataclass(frozen=True, kw_only=True)
class LaplaceEig:
    """−div(c ∇u) = λ m u, with c = ``c_diff``, m = ``c_mass``, and u = 0 on the Dirichlet sides.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(0, np.pi), nsub=16, nquad=4), degree=3)
    >>> LaplaceEig(drchlt_sides=[1, 2]).solve(space, count=3)[0].round(4)
    array([1., 4., 9.])
    """

    c_diff: Coefficient = 1.0
    c_mass: Coefficient = 1.0
    drchlt_sides: Sequence[int] = ()

    def solve(
        self,
        space: Space,
        count: int | None = 10,
        *,
        solver: LinearSolver | None = None,
        near: complex | None = None,
    ) -> tuple[Array, list[Field]]:
        """The ``count`` smallest eigenvalues (None for all), ascending, and their modes, with ∫ m u² = 1.

        With ``near`` they are those nearest to that number. Complex coefficients give complex eigenvalues,
        ascending by their real parts, and ∫ m |u|² then has the modulus 1.
        """
        require_space(self, space, continuity=0)
        (sides,) = checked_sides(space, drchlt_sides=self.drchlt_sides)

        A = op_gradu_gradv(space, space, space.msh, self.c_diff)
        M = op_u_v(space, space, space.msh, self.c_mass)
        fixed = dirichlet(space, space.msh, 0.0, sides)
        eigenvalues, vectors = eigenpairs(A, M, count, constraints=fixed, solver=solver, near=near)
        return eigenvalues, [Field(space, vector) for vector in vectors.T]
