"""Poisson's equation by Galerkin's method, and the eigenvalues of the Laplacian."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array, Matrix
from geopy.assembly.forms import bilinear_form
from geopy.errors import InputError
from geopy.modeling.diffusion import Diffusion
from geopy.modeling.sides import checked_sides, labels, require_space
from geopy.msh.coefficients import Coefficient
from geopy.op.basic import op_f_v, op_gradu_gradv, op_u_v
from geopy.op.dirichlet import dirichlet
from geopy.op.nitsche import Penalty, sp_weak_drchlt_bc_laplace
from geopy.op.pointwise import op_point_load
from geopy.op.projection import l2_projection
from geopy.solvers.constraints import solve
from geopy.solvers.eigen import eigenpairs
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space


@dataclass(frozen=True, kw_only=True)
class Laplace(Diffusion):
    """−div(c ∇u) = f, with u = h on the Dirichlet sides and c ∂ₙu = g on the Neumann sides.

    On a surface this is the Laplace-Beltrami operator. A side that is not listed has c ∂ₙu = 0. Without
    Dirichlet sides the sources must add up to zero, and the solution with ∫ u = 0 is returned.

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
    point_loads: Sequence[tuple[ArrayLike, float]] = ()

    derivative_order = 1  # of the derivatives in the weak form

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The Galerkin solution in a continuous scalar space."""
        require_space(self, space, continuity=0)
        strong, weak, neumann = checked_sides(
            space,
            drchlt_sides=self.drchlt_sides,
            weak_drchlt_sides=self.weak_drchlt_sides,
            nmnn_sides=self.nmnn_sides,
        )
        A, b = self._system(space)
        b += op_f_v(space, space.msh, self.g, sides=neumann)
        if weak:
            N, r = sp_weak_drchlt_bc_laplace(space, space.msh, weak, self.h, self.c_diff, self.Cpen)
            A, b = A - N, b + r
        elif not strong:
            return self._with_zero_mean(space, A, b, solver)
        return Field(
            space, solve(A, b, constraints=dirichlet(space, space.msh, self.h, strong), solver=solver)
        )

    def _system(self, space: Space) -> tuple[Matrix, Array]:
        form, coefficients = self.weak_form()
        return form(space, space, space.msh, *coefficients), self.load_vector(space)

    def weak_form(self) -> tuple[bilinear_form, tuple[Coefficient, ...]]:
        return op_gradu_gradv, (self.c_diff,)

    def load_vector(self, spv: Space) -> Array:
        return sum((op_point_load(spv, *load) for load in self.point_loads), op_f_v(spv, spv.msh, self.f))

    def natural_sides(self, space: Space) -> list[int]:
        return [side for side in super().natural_sides(space) if side not in labels(self.weak_drchlt_sides)]

    def _with_zero_mean(self, space: Space, A: Matrix, b: Array, solver: LinearSolver | None) -> Field:
        one, weights = l2_projection(space, 1.0).coefficients, op_f_v(space, space.msh, 1.0)
        if abs(one @ b) > 1e-3 * np.abs(one * b).sum():  # quadrature leaves balanced data slightly off
            raise InputError(
                f"without Dirichlet sides ∫ f + ∫ g must be zero, but it is {one @ b:.3g}: give drchlt_sides"
            )
        weights /= weights @ one
        u = solve(A, b - (one @ b) * weights, dofs=[np.argmax(one * weights)], solver=solver)
        return Field(space, u - (weights @ u) * one)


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
        self, space: Space, count: int | None = 10, *, solver: LinearSolver | None = None
    ) -> tuple[Array, list[Field]]:
        """The ``count`` smallest eigenvalues (None for all), ascending, and their modes, with ∫ m u² = 1."""
        require_space(self, space, continuity=0)
        msh, (sides,) = space.msh, checked_sides(space, drchlt_sides=self.drchlt_sides)
        A, M = op_gradu_gradv(space, space, msh, self.c_diff), op_u_v(space, space, msh, self.c_mass)
        values, vectors = eigenpairs(
            A, M, count, constraints=dirichlet(space, msh, 0.0, sides), solver=solver
        )
        return values, [Field(space, vector) for vector in vectors.T]
