"""Poisson's equation by isogeometric collocation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Mask, Matrix
from geopy.errors import InputError
from geopy.modeling.diffusion import Diffusion
from geopy.modeling.sides import checked_sides, require_space
from geopy.msh.coefficients import Coefficient, evaluate
from geopy.op.pointwise import rows_at
from geopy.solvers.constraints import solve
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space
from geopy.sp.spline_basis import SplineBasis
from geopy.sp.uniform import UniformSpace
from geopy.tensors import tensor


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
        if (
            not isinstance(space, UniformSpace)
            or len(space.msh.geometry.patches) > 1
            or space.dependent_dofs()
        ):
            raise InputError(f"collocation needs a tensor-product space on one patch, not {space!r}")
        fixed, neumann = checked_sides(space, drchlt_sides=self.drchlt_sides, nmnn_sides=self.nmnn_sides)
        if not fixed:
            raise InputError("LaplaceCollocation needs some drchlt_sides: any constant could be added to u")
        xi = np.array([x.ravel(order="F") for x in np.meshgrid(*self._grid(space), indexing="ij")])

        def equations(
            chosen: Mask, form: Coefficient, data: Coefficient, label: int = 0
        ) -> tuple[Matrix, Array]:
            n = int(chosen.sum())
            if not n:
                return sparse.csr_array((space.ndof, space.ndof)), np.zeros(space.ndof)
            q = space.msh.points_at(np.zeros(n, np.int64), xi[:, chosen])
            if label:
                q.side, q.label = np.full(n, boundaries[label][0].side), np.full(n, label)
            place = sparse.eye_array(space.ndof, format="csc")[:, chosen]
            return place @ rows_at(q, space, form), place @ (tensor(evaluate(data, q)).ravel() * np.ones(n))

        boundaries, parts, left = space.msh.geometry.boundaries, [], np.ones(space.ndof, bool)
        on = {k: xi[boundaries[k][0].direction] == boundaries[k][0].end for k in space.sides}
        for label in fixed:
            parts.append(equations(on[label] & left, lambda u, q: u.value, self.h, label))
            left &= ~on[label]
        for label in self.natural_sides(space):
            parts.append(equations(on[label] & left, self.flux, self.g if label in neumann else 0.0, label))
        parts.append(equations(~np.any(list(on.values()), axis=0), self._operator, self.f))
        A, b = (sum(each[1:], each[0]) for each in zip(*parts))
        scale = 1 / abs(A).sum(axis=1)  # the three kinds of equation have different units
        return Field(space, solve(sparse.diags_array(scale) @ A, scale * b, solver=solver))

    def _grid(self, space: UniformSpace) -> list[Array]:
        bases = space.level.bsplines.bases[0]
        if self.points is None:
            return list(map(_greville, bases))
        grid = [np.unique(np.asarray(x, dtype=float)) for x in self.points]
        counts = [basis.ndof for basis in bases]
        if list(map(len, grid)) != counts:
            raise InputError(f"points needs {counts} different parameters, not {list(map(len, grid))}")
        for x, basis in zip(grid, bases):
            if not (x[0] >= 0 and x[-1] < 1 if basis.periodic else x[0] == 0 and x[-1] == 1):
                raise InputError("points must run from 0 to 1, or in a periodic direction lie in [0, 1)")
        return grid


def _greville(basis: SplineBasis) -> Array:
    x = basis.knot(np.arange(basis.ndof) + np.arange(1, basis.degree + 1)[:, None]).mean(axis=0)
    return x % 1 if basis.periodic else x
