"""Linear systems in which some unknowns are given."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy.errors import InputError
from geopy.solvers.linear import AutoSolver, LinearSolver

MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix  # a matrix as a user gives it
VectorOrMatrix = TypeVar("VectorOrMatrix", Array, Matrix)


class Constraints(Picklable):
    """The vectors x = lift + Z y of length ``n`` that have given ``values`` at some ``dofs``.

    The columns of ``free`` (n, ·) are combinations of those dofs that may still be added. C¹ multi-patch
    spaces need them, where the functions of a vertex are not independent on the boundary.

    >>> fixed = Constraints(3, dofs=[0], values=[5.0])
    >>> fixed.expand(np.array([1.0, 2.0]))
    array([5., 1., 2.])
    """

    def __init__(
        self, n: int, dofs: ArrayLike = (), values: ArrayLike = 0.0, free: MatrixLike | None = None
    ) -> None:
        given = np.asarray(dofs).ravel()
        if given.size and not _are_indices(given, n):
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
        """The combinations of the ``dofs`` that may still be added, as columns (n, ·)."""
        if self._free is None:
            return sparse.csr_array((len(self.lift), 0))
        return sparse.csr_array(self._free)

    def __repr__(self) -> str:
        count = len(self.dofs) - self.free.shape[1]
        return f"<Constraints on {count} of {len(self.lift)} unknowns>"

    @lazy
    def basis(self) -> Matrix:
        """Z, whose columns span the vectors that satisfy the constraints with zero values."""
        n = len(self.lift)
        unfixed = np.delete(np.arange(n), self.dofs)
        units = sparse.eye_array(n, format="csc")[:, unfixed]
        return sparse.hstack([units, self.free], format="csr")

    def reduce(self, A: VectorOrMatrix) -> VectorOrMatrix:
        """Zᵀ A Z for a matrix, and Zᵀ A for a vector."""
        if not len(self.dofs):
            return A
        if A.ndim == 1:
            return self.basis.T @ A
        return sparse.csr_array(self.basis.T @ A @ self.basis)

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


def _are_indices(numbers: np.ndarray, n: int) -> bool:
    is_integer = numbers.dtype.kind in "iu"
    return is_integer and numbers.min() >= 0 and numbers.max() < n


def solve(
    A: MatrixLike,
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
    matrix, load = _checked_system(A, b)
    if constraints is not None and (np.size(dofs) or len(constraints.lift) != len(load)):
        raise InputError(f"give either dofs and values, or constraints on {len(load)} unknowns")
    fixed = constraints or Constraints(len(load), dofs, values)

    reduced_load = fixed.reduce(load - matrix @ fixed.lift)
    if len(reduced_load) == 0:  # every unknown is given
        return fixed.expand(reduced_load)
    solver = solver or AutoSolver()
    return fixed.expand(solver.solve(fixed.reduce(matrix), reduced_load))


def _checked_system(A: MatrixLike, b: ArrayLike) -> tuple[Matrix, Array]:
    if np.iscomplexobj(A) or np.iscomplexobj(b):
        raise InputError("solve takes real systems only")

    matrix = sparse.csr_array(A, dtype=float)
    load = np.asarray(b, dtype=float)
    if load.ndim != 1 or matrix.shape != (len(load), len(load)):
        raise InputError(
            f"solve needs a square matrix and a vector of its size, not {matrix.shape} and {load.shape}"
        )
    if not (np.isfinite(matrix.data).all() and np.isfinite(load).all()):
        raise InputError("the matrix or the right-hand side holds NaN or infinity")
    return matrix, load
