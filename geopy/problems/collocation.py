"""Poisson's equation by isogeometric collocation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Mask, Matrix
from geopy._base.real_numbers import real_array
from geopy.assembly.forms import rows_at
from geopy.errors import InputError
from geopy.modeling.diffusion import Diffusion
from geopy.modeling.sides import checked_sides, require_space
from geopy.modeling.unused_data import warn_if_unused
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.msh.points import Points
from geopy.solvers.constraints import solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.patchwise import greville_points
from geopy.sp.space import Space
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.uniform import UniformSpace
from geopy.sp.values import Values


class _Condition(NamedTuple):
    """The equation ``operator(u, q) = given`` at some points of the grid, on one side or inside."""

    chosen: Mask
    operator: Callable[[Values, Points], Array]
    given: Coefficient
    label: int | None = None


@dataclass(frozen=True, kw_only=True)
class LaplaceCollocation(Diffusion):
    """−div(c ∇u) = f at a grid of points, one for each function. The data are those of :class:`Laplace`.

    At points on a Dirichlet side, its corners included, u = h. At the other boundary points c ∂ₙu = g, and
    where such sides meet, their equations are added. ``points`` lists the parameters of the grid for each
    direction, both ends included; the default is the Greville abscissae.

    >>> import geopy as gp
    >>> space = gp.BSplineSpace(gp.CartesianMesh(gp.geo.interval(), nsub=2, nquad=4), degree=3)
    >>> print(LaplaceCollocation(f=8.0, drchlt_sides=[1, 2]).solve(space)(0.5).round(12))
    1.0
    """

    points: Sequence[ArrayLike] | None = None

    def solve(self, space: Space, *, solver: LinearSolver | None = None) -> Field:
        """The solution in a B-spline or NURBS space on one patch, of class C¹ at least."""
        require_space(self, space, continuity=1)
        one_patch = len(space.msh.geometry.patches) == 1
        if not isinstance(space, UniformSpace) or not one_patch or space.dependent_dofs():
            raise InputError(f"collocation needs a tensor-product space on one patch, not {space!r}")
        fixed, neumann = checked_sides(space, drchlt_sides=self.drchlt_sides, nmnn_sides=self.nmnn_sides)
        if not fixed:
            raise InputError("LaplaceCollocation needs some drchlt_sides: any constant could be added to u")
        warn_if_unused(space, "h", self.h, drchlt_sides=fixed)
        warn_if_unused(space, "g", self.g, nmnn_sides=neumann)

        # The parameters (ndim, ndof) of the points, with the first direction fastest like the functions.
        grid = np.meshgrid(*self._grid(space), indexing="ij")
        xi = np.array([x.ravel(order="F") for x in grid])

        first, *others = self._conditions(space, xi, fixed, neumann)
        A, b = _equations(space, xi, first)
        for condition in others:
            rows, right_side = _equations(space, xi, condition)
            A = A + rows
            b = b + right_side

        scale = 1 / abs(A).sum(axis=1)  # the three kinds of equation have different units
        return Field(space, solve(sparse.diags_array(scale) @ A, scale * b, solver=solver))

    def _conditions(
        self, space: Space, xi: Array, fixed: Sequence[int], neumann: Sequence[int]
    ) -> list[_Condition]:
        """What holds at which of the points: on the Dirichlet sides, on the other sides, and inside."""
        on_side = {}
        for label in space.sides:
            side = space.msh.geometry.boundaries[label][0]
            on_side[label] = xi[side.direction] == side.end

        conditions = []
        not_fixed = np.ones(space.ndof, bool)  # a corner belongs to the first Dirichlet side that has it
        for label in fixed:
            conditions.append(_Condition(on_side[label] & not_fixed, _value, self.h, label))
            not_fixed &= ~on_side[label]

        for label in self.natural_sides(space):
            g = self.g if label in neumann else 0.0
            conditions.append(_Condition(on_side[label] & not_fixed, self.flux, g, label))

        on_boundary = np.any(list(on_side.values()), axis=0)
        conditions.append(_Condition(~on_boundary, self._operator, self.f))
        return conditions

    def _grid(self, space: UniformSpace) -> list[Array]:
        """The parameters of the points in each direction."""
        bases = space.level.bsplines.bases[0]
        if self.points is None:
            return [greville_points(basis) for basis in bases]

        grid = [np.unique(real_array("points", x)) for x in self.points]
        needed = [basis.ndof for basis in bases]
        given = [len(x) for x in grid]
        if given != needed:
            raise InputError(f"points needs {needed} different parameters, not {given}")
        if not all(_fits_direction(x, basis) for x, basis in zip(grid, bases)):
            raise InputError("points must run from 0 to 1, or in a periodic direction lie in [0, 1)")
        return grid


def _equations(space: Space, xi: Array, condition: _Condition) -> tuple[Matrix, Array]:
    """The matrix (ndof, ndof) and the right side of one condition. The rows of the other points are zero."""
    count = int(condition.chosen.sum())
    if not count:
        return sparse.csr_array((space.ndof, space.ndof)), np.zeros(space.ndof)

    q = space.msh.points_at(np.zeros(count, np.int64), xi[:, condition.chosen])
    if condition.label is not None:
        # Points have a normal, and take data that are given by side, once they know their side.
        side = space.msh.geometry.boundaries[condition.label][0]
        q.side = np.full(count, side.side)
        q.label = np.full(count, condition.label)

    rows = rows_at(q, space, condition.operator)
    right_side = evaluate(condition.given, q, allow_complex=True).ravel() * np.ones(count)
    embedding = sparse.eye_array(space.ndof, format="csc")[:, condition.chosen]
    return embedding @ rows, embedding @ right_side


def _value(u: Values, q: Points) -> Array:
    return u.value


def _fits_direction(x: Array, basis: SplineBasis) -> bool:
    """Whether ascending parameters include both ends, or in a periodic direction lie within one period."""
    if basis.periodic:
        return x[0] >= 0 and x[-1] < 1
    return x[0] == 0 and x[-1] == 1
