"""The integral of a field, against what its sources and fluxes have brought in."""

import numpy as np

from geopy._base.arrays import Array
from geopy._base.lazy import lazy
from geopy.op.basic import op_f_v
from geopy.solvers.linear import AutoSolver
from geopy.solvers.operators import Linear
from geopy.solvers.sums import product
from geopy.sp.field import Field
from geopy.sp.space import Space, extraction_of
from geopy.sp.values import Values

_CANCELLED = 1e-10  # of the size of its terms: a smaller net inflow is round-off
_TOLERANCE = 1e-13


class Balance:
    """Integrals on one space, whose mass matrix is given."""

    def __init__(self, space: Space, mass: Linear) -> None:
        self._space = space
        self._mass = mass

    def integral(self, coefficients: Array) -> float:
        return float((self._basis_integrals * coefficients).sum())

    def inflow(self, force: Array) -> float:
        """The rate at which a force changes the integral: minus its value for the test function 1."""
        terms = self.one * force
        total = -float(terms.sum())
        return total if abs(total) > _CANCELLED * np.abs(terms).sum() else 0.0

    def with_integral(self, u: Field, total: float) -> Field:
        """u, moved by what little it takes to have the given integral."""
        amount = (total - self.integral(u.coefficients)) / np.abs(self._basis_integrals).sum()
        return Field(self._space, u.coefficients + amount * np.sign(self._basis_integrals))

    @lazy
    def one(self) -> Array:
        """The coefficients of the constant 1. Most bases sum to it, and need no solve."""
        if self._sums_to_one:
            return np.ones(self._space.ndof)
        return AutoSolver().solve(self._mass, self._basis_integrals, _TOLERANCE)

    @lazy
    def _basis_integrals(self) -> Array:
        if self._sums_to_one:  # a product is quicker than an assembly
            return product(self._mass, self.one)
        return op_f_v(self._space, self._space.msh, 1.0)

    @lazy
    def _sums_to_one(self) -> bool:
        """The B-splines do, so the basis does if it holds each of them once in all."""
        extraction = extraction_of(self._space)
        shares = extraction.matrix.dot(np.ones(self._space.ndof))[extraction.rows]  # some rows may be unused
        return self._space.push_forward is Values and bool(np.abs(shares - 1).max() < _TOLERANCE)
