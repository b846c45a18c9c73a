"""How a spline is kept between the damage so far and 1, at every point.

B-splines are not negative. So a spline lies above another if each of its coefficients does.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy.op.projection import l2_projection
from geopy.solvers.bounded import least_in_box, least_in_polytope
from geopy.solvers.linear import LinearSolver
from geopy.sp.field import Field
from geopy.sp.space import Space, extraction_of

_ROUND_OFF = 1e-9  # of a function of size 1
_TOUCHING = 1e-6  # a function that is smaller on a crack only touches it with the rim of its support


class DamageBounds(ABC):
    """The d with earlier ≤ d ≤ 1 everywhere, and d = 1 on the initial cracks.

    ``one`` holds the coefficients of 1, and ``on_cracks`` (points, ndof) the basis at points of the cracks.
    """

    def __init__(self, one: Array, on_cracks: Matrix) -> None:
        self.one = one
        self.on_cracks = on_cracks

    @abstractmethod
    def least(
        self, A: Matrix, b: Array, earlier: Array, guess: Array, tolerance: float, solver: LinearSolver
    ) -> Array:
        """The coefficients of the d for which ½ d·A d − b·d is least, to a ``tolerance`` in units of d."""


def damage_bounds(space: Space, on_cracks: Matrix) -> DamageBounds:
    """The quickest bounds that are right for the basis."""
    one: Array = np.ones(space.ndof)
    if np.abs(_values(Field(space, one)) - 1).max() > _ROUND_OFF:
        one = l2_projection(space, 1.0).coefficients
    bsplines = extraction_of(space).matrix.to_scipy(space.ndof)
    if bsplines.data.min() >= -_ROUND_OFF and one.min() > _ROUND_OFF * one.max():
        return _OnCoefficients(one, on_cracks)
    return _OnBSplines(one, on_cracks, bsplines)


class _OnCoefficients(DamageBounds):
    """For B-splines, NURBS, THB-splines and C⁰ spaces: no function is negative, and each is a part of 1."""

    def least(
        self, A: Matrix, b: Array, earlier: Array, guess: Array, tolerance: float, solver: LinearSolver
    ) -> Array:
        is_on_crack = self.on_cracks.sum(axis=0) * self.one > _TOUCHING
        lower = np.where(is_on_crack, self.one, np.clip(earlier, 0, self.one))
        return least_in_box(A, b, lower, self.one, guess, tolerance * self.one.min(), solver)


class _OnBSplines(DamageBounds):
    """For any other basis, such as C¹ across patches: the bounds are on the B-splines of each element."""

    def __init__(self, one: Array, on_cracks: Matrix, bsplines: Matrix) -> None:
        super().__init__(one, on_cracks)
        self._rows = sparse.vstack([bsplines, on_cracks], format="csr")
        self._is_on_crack = np.arange(self._rows.shape[0]) >= bsplines.shape[0]

    def least(
        self, A: Matrix, b: Array, earlier: Array, guess: Array, tolerance: float, solver: LinearSolver
    ) -> Array:
        upper = self._rows @ self.one
        lower = np.where(self._is_on_crack, upper, np.clip(self._rows @ earlier, 0, upper))
        return least_in_polytope(A, b, self._rows, lower, upper, guess)


def _values(u: Field) -> Array:
    return np.concatenate([u.values_at(q).value.ravel() for q in u.space.msh.quadrature()])
