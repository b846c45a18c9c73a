"""Linear systems in which some unknowns are given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy.errors import InputError
from geopy.solvers.linear import AutoSolver, LinearSolver


class Constraints:
    """The vectors x = lift + Z y of length ``n`` that have given ``values`` at some ``dofs``.

    The columns of ``free`` (n, ·) are combinations of those dofs that may still be added. C¹ multi-patch
    spaces need them, where the functions of a vertex are not independent on the boundary.

    >>> fixed = Constraints(3, dofs=[0], values=[5.0])
    >>> fixed.expand(np.array([1.0, 2.0]))
    array([5., 1., 2.])
    """

    def __init__(self, n: int, dofs: ArrayLike = (), values: ArrayLike = 0.0, free: Any = None) -> None:
        given = np.asarray(dofs).ravel()
        if given.size and (given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= n):
            raise InputError(f"dofs must be integers from 0 to {n - 1}")
        if np.size(values) not in (1, given.size) or not np.isfinite(values).all():
            raise InputError(f"{given.size} dofs need as many finite values, or one for all")
        self.lift = np.zeros(n)
        self.lift[given.astype(np.int64)] = np.ravel(values)
        self.dofs = np.unique(given).astype(np.int64)
        self.values = self.lift[self.dofs]
        self._free = free

    @lazy
    def free(self) -> Matrix:
        return sparse.csr_array((len(self.lift), 0) if self._free is None else self._free)

    def __repr__(self) -> str:
        return f"<Constraints on {len(self.dofs) - self.free.shape[1]} of {len(self.lift)} unknowns>"

    @lazy
    def basis(self) -> Matrix:
        """Z, whose columns span the vectors that satisfy the constraints with zero values."""
        unfixed = np.delete(np.arange(len(self.lift)), self.dofs)
        return sparse.hstack(
            [sparse.eye_array(len(self.lift), format="csc")[:, unfixed], self.free], format="csr"
        )

    def reduce(self, A: Any) -> Any:
        """Zᵀ A Z for a matrix, and Zᵀ A for a vector."""
        if not len(self.dofs):
            return A
        return self.basis.T @ A if A.ndim == 1 else sparse.csr_array(self.basis.T @ A @ self.basis)

    def expand(self, y: Array) -> Array:
        """lift + Z y."""
        return self.lift + self.spread(y)

    def spread(self, y: Array) -> Array:
        """Z y."""
        return self.basis @ y if len(self.dofs) else y

    def nearest(self, x: Array) -> Array:
        """The y for which ``expand(y)`` is nearest to x. The columns of ``free`` must be orthogonal."""
        if not len(self.dofs):
            return x
        return self.reduce(x - self.lift) / (self.basis**2).sum(axis=0)


def solve(
    A: Any,
    b: ArrayLike,
    *,
    dofs: ArrayLike = (),
    values: ArrayLike = 0.0,
    constraints: Constraints | None = None,
    solver: LinearSolver | None = None,
) -> Array:
    """Solve A x = b, where x has given ``values`` at some ``dofs``, whose equations are dropped.

    Instead of the dofs and values, give ``constraints``. The ``solver`` is an :class:`AutoSolver` by default.

    >>> solve(np.array([[1.0, -1.0], [-1.0, 2.0]]), [0.0, 1.0], dofs=[0], values=[3.0])
    array([3., 2.])
    """
    if np.iscomplexobj(A) or np.iscomplexobj(b):
        raise InputError("solve takes real systems only")
    A, b = sparse.csr_array(A, dtype=float), np.asarray(b, dtype=float)
    if b.ndim != 1 or A.shape != (len(b), len(b)):
        raise InputError(f"solve needs a square matrix and a vector of its size, not {A.shape} and {b.shape}")
    if not (np.isfinite(A.data).all() and np.isfinite(b).all()):
        raise InputError("the matrix or the right-hand side holds NaN or infinity")
    if constraints is not None and (np.size(dofs) or len(constraints.lift) != len(b)):
        raise InputError(f"give either dofs and values, or constraints on {len(b)} unknowns")
    fixed = constraints or Constraints(len(b), dofs, values)
    right = fixed.reduce(b - A @ fixed.lift)
    return fixed.expand((solver or AutoSolver()).solve(fixed.reduce(A), right) if len(right) else right)
