"""Linear systems in which some unknowns are given."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.conversion import (
    MatrixLike,
    checked_floats,
    checked_indices,
    checked_matrix,
    checked_vector,
    is_vector,
    tidied,
)
from geopy._base.lazy import lazy
from geopy._base.picklable import Picklable
from geopy._base.ranks import require_same_on_ranks
from geopy._base.real_numbers import real_if_round_off
from geopy.errors import InputError
from geopy.solvers.intake import load_for
from geopy.solvers.linear import AutoSolver, LinearSolver, inverse_by
from geopy.solvers.operators import Linear, Operator, matrix_of
from geopy.solvers.shared import SharedMatrix


class Constraints(Picklable):
    """The vectors x = lift + Z y of length ``n`` that have given ``values`` at some ``dofs``.

    The columns of ``free`` (n, ·) are combinations of those dofs that may still be added. C¹ multi-patch
    spaces need them, where the functions of a vertex are not independent on the boundary. The values may be
    complex, but ``free`` is real.

    >>> fixed = Constraints(3, dofs=[0], values=[5.0])
    >>> fixed.expand(np.array([1.0, 2.0]))
    array([5., 1., 2.])
    """

    def __init__(
        self, n: int, dofs: ArrayLike = (), values: ArrayLike = 0.0, free: MatrixLike | None = None
    ) -> None:
        given = checked_indices("dofs", dofs).ravel()
        if given.size and not 0 <= given.min() <= given.max() < n:
            raise InputError(f"dofs must be integers from 0 to {n - 1}")
        numbers = real_if_round_off(checked_floats("the values", values, allow_complex=True)).ravel()
        if numbers.size not in (1, given.size) or not np.isfinite(numbers).all():
            raise InputError(f"{given.size} dofs need as many finite values, or one for all")

        self.lift = np.zeros(n, numbers.dtype)
        self.lift[given] = numbers
        self.dofs = np.unique(given)
        self.values = self.lift[self.dofs]
        self._free = None if free is None else checked_matrix("free", free).copy()
        if self._free is not None and self._free.shape[0] != n:
            raise InputError(f"free needs a row for each of the {n} unknowns, not {self._free.shape[0]}")

    @lazy
    def free(self) -> Matrix:
        """The combinations of the ``dofs`` that may still be added, as columns (n, ·)."""
        if self._free is None:
            return sparse.csr_array((len(self.lift), 0))
        return self._free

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

    @overload
    def reduce(self, A: Array) -> Array: ...

    @overload
    def reduce(self, A: Linear) -> Any: ...  # of the same kind

    def reduce(self, A: Array | Linear) -> Array | Linear:
        """Zᵀ A Z for a matrix, and Zᵀ A for a vector."""
        if not len(self.dofs) and _is_plainly_of_size(A, len(self.lift)):
            return A  # as in every iteration of most runs, so it is worth a short cut
        n = len(self.lift)
        if isinstance(A, Operator) and A.shape == (n, n):
            return A.reduced(self.basis) if len(self.dofs) else A
        shape = np.shape(A)
        if is_vector(shape) and shape != (n, n):
            vector = checked_vector("the vector to reduce", A, n, allow_complex=True)
            return self.basis.T @ vector if len(self.dofs) else vector

        matrix = checked_matrix("the matrix to reduce", A, n, allow_complex=True)
        if not len(self.dofs):
            return A
        return tidied(sparse.csr_array(self.basis.T @ matrix @ self.basis))

    def expand(self, y: ArrayLike) -> Array:
        """lift + Z y."""
        spread = self.spread(y)
        if not is_vector(spread.shape) or spread.size != len(self.lift):
            raise InputError(f"expand takes one vector, not an array of the shape {np.shape(y)}")
        return self.lift + spread.ravel()

    def spread(self, y: ArrayLike) -> Array:
        """Z y, for a vector or for several as columns."""
        if np.iscomplexobj(y):
            return self.spread(np.real(y)) + 1j * self.spread(np.imag(y))
        count = self.basis.shape[1] if len(self.dofs) else len(self.lift)
        array = checked_floats("the free unknowns", y)
        if array.ndim != 2 or len(array) != count:
            array = checked_vector("the free unknowns", array, count)
        return self.basis @ array if len(self.dofs) else array

    def nearest(self, x: ArrayLike) -> Array:
        """The y for which ``expand(y)`` is nearest to x. The columns of ``free`` must be orthogonal."""
        vector = checked_vector("x", x, len(self.lift), allow_complex=True)
        if not len(self.dofs):
            return vector
        return self.reduce(vector - self.lift) / (self.basis**2).sum(axis=0)


def _is_plainly_of_size(A: object, n: int) -> bool:
    if type(A) is np.ndarray:
        return A.shape == (n,) and A.dtype == float
    return isinstance(A, sparse.csr_array) and A.shape == (n, n)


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

    A is any matrix, sparse or dense, and b a vector, a list, or a single row or column. Neither changes.
    They and the values may be complex; nothing is conjugated.
    Instead of the dofs and values, give ``constraints``. The ``solver`` is an :class:`AutoSolver` by default.

    >>> solve(np.array([[1.0, -1.0], [-1.0, 2.0]]), [0.0, 1.0], dofs=[0], values=[3.0])
    array([3., 2.])
    """
    is_real = not (np.iscomplexobj(b) or np.iscomplexobj(constraints.lift if constraints else values))
    matrix, load = _checked_system(A if is_real else matrix_of(A), b)
    if constraints is not None and (np.size(dofs) or np.any(values) or len(constraints.lift) != len(load)):
        raise InputError(f"give either dofs and values, or constraints on {len(load)} unknowns")
    fixed = constraints or Constraints(len(load), dofs, values)
    if isinstance(matrix, SharedMatrix):
        require_same_on_ranks("the right-hand side", load)
        require_same_on_ranks("the vector of given values", fixed.lift)

    reduced_load = fixed.reduce(load - matrix @ fixed.lift)
    if len(reduced_load) == 0:  # every unknown is given
        return fixed.expand(reduced_load)
    inverse = inverse_by(solver or AutoSolver(), fixed.reduce(matrix), tolerance=0.0)
    return fixed.expand(inverse(reduced_load))


def _checked_system(A: MatrixLike, b: ArrayLike) -> tuple[Linear, Array]:
    load = checked_vector("the right-hand side", b, allow_complex=True)
    if isinstance(A, Operator) and A.shape[0] == len(load) and A.is_usable and np.isfinite(load).all():
        return A, load
    matrix = checked_matrix("the matrix", matrix_of(A), allow_complex=True)
    if matrix.shape != (len(load), len(load)):
        raise InputError(
            f"solve needs a square matrix and a vector of its size, not {matrix.shape} and {load.shape}"
        )
    if not (np.isfinite(matrix.data).all() and np.isfinite(load).all()):
        raise InputError("the matrix or the right-hand side holds NaN or infinity")
    return matrix, load_for(matrix, load)
