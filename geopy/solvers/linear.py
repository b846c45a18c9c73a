"""Solvers for sparse linear systems, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from geopy import _kernels
from geopy._checks import integer
from geopy._typing import Array, Matrix
from geopy.errors import ConvergenceError
from geopy.solvers.gmres import Preconditioner, gmres, incomplete_lu, length

_ROUND_OFF = 1e-14


class LinearSolver(ABC):
    """Solves A x = b. To bring your own solver, override :meth:`solve`.

    A solver that is given the same matrix object again may reuse its work, so never change one in place.

    >>> from scipy.sparse.linalg import spsolve
    >>> class SciPySolver(LinearSolver):
    ...     def solve(self, A, b, tolerance=0.0):
    ...         return spsolve(A, b)
    """

    @abstractmethod
    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        """The solution for a square CSR matrix, or else a ConvergenceError.

        It is enough to reduce the residual by the factor ``tolerance``; 0 asks for full accuracy.
        """

    @property
    def remembers(self) -> bool:
        """Whether past solves would affect the result for a new matrix, within the tolerance."""
        return False

    def forget(self) -> None:  # noqa: B027
        """Drop all that was kept from past solves."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class DirectSolver(LinearSolver):
    """Sparse LU by SuperLU, with iterative refinement. A singular matrix is reported.

    A matrix with a positive diagonal is first tried without pivoting, which is several times faster.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._matrix: Matrix | None = None
        self._inverse: Preconditioner | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        if A is self._matrix:
            with suppress(ConvergenceError):
                return self._refined(A, b, tolerance)
        elif (A.diagonal() > 0).all():
            with suppress(ConvergenceError):
                self._factorize(A, pivoting=False)
                return self._refined(A, b, tolerance)
        self._factorize(A, pivoting=True)
        return self._refined(A, b, tolerance)

    def _factorize(self, A: Matrix, pivoting: bool) -> None:
        from scipy.sparse.linalg import splu

        self.forget()
        symmetric = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 0,
            "options": {"SymmetricMode": True},
        }
        scale = diagonal_scale(A)
        scaled = A.tocsc(copy=True)
        scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
        try:
            factors = splu(scaled, **({} if pivoting else symmetric))
        except RuntimeError:
            raise ConvergenceError(_SINGULAR) from None
        self._matrix, self._scale = A, scale
        self._inverse = lambda b: scale * factors.solve(scale * b)

    def _refined(self, A: Matrix, b: Array, tolerance: float) -> Array:
        assert self._inverse is not None
        x, residual, size = np.zeros(len(b)), b, length(self._scale * b)
        left = size
        for _ in range(4):
            x += self._inverse(residual)
            residual, before = b - A @ x, left
            left = length(self._scale * residual)
            if left <= max(tolerance, _ROUND_OFF) * size or not left < before / 2:
                break
        if not left <= max(tolerance, 1e-5) * size:
            raise ConvergenceError(_SINGULAR)
        return x


class IterativeSolver(LinearSolver):
    """GMRES with ILU(0), for matrices that are close to positive definite. It never factorises in full."""

    def __init__(self, max_iterations: int = 2000) -> None:
        self.max_iterations = integer("max_iterations", max_iterations, minimum=1)
        self.forget()

    def forget(self) -> None:
        self._prepared: tuple[Matrix, Array, Preconditioner] | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        return self._solve(A, b, tolerance, lambda iterations: iterations < self.max_iterations)

    def _solve(self, A: Matrix, b: Array, tolerance: float, budget: Callable[[int], bool]) -> Array:
        if self._prepared is None or self._prepared[0] is not A:
            self.forget()
            A.sum_duplicates()
            self._prepared = A, diagonal_scale(A), incomplete_lu(A)
        return gmres(A, b, *self._prepared[1:], max(tolerance, _ROUND_OFF), budget)[0]


class AutoSolver(LinearSolver):
    """The default. It iterates while that is cheaper than a factorisation, and factorises otherwise.

    Once it has had to factorise, it stays with that. It then tries the old factors as a preconditioner for
    the next matrix of the same size, as in a Newton iteration or a run on a fixed mesh.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self._iterative, self._direct = IterativeSolver(max_iterations), DirectSolver()
        self.forget()

    @property
    def remembers(self) -> bool:
        return self._gave_up_iterating

    def forget(self) -> None:
        self._iterative.forget()
        self._direct.forget()
        self._gave_up_iterating, self._stale_iterations = False, 0

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        if A is not self._direct._matrix:
            with suppress(ConvergenceError):
                if self._gave_up_iterating:
                    return self._with_old_factors(A, b, tolerance)
                return self._iterate(A, b, tolerance)
            self._iterative.forget()
            self._gave_up_iterating, self._stale_iterations = True, 0
        return self._direct.solve(A, b, tolerance)

    def _iterate(self, A: Matrix, b: Array, tolerance: float) -> Array:
        flops = cache(lambda: _factorization_flops(A))
        if tolerance == 0 and flops() < 2e10:
            raise ConvergenceError("full accuracy is cheap to have from a factorisation")

        def budget(iterations: int) -> bool:
            # An iteration takes 4 flops per entry, at a quarter of the speed; the factors serve about 4 solves.
            cheap = iterations < 30 or iterations * 64 * A.nnz < flops()
            return cheap and iterations < self._iterative.max_iterations

        return self._iterative._solve(A, b, tolerance, budget)

    def _with_old_factors(self, A: Matrix, b: Array, tolerance: float) -> Array:
        old, inverse = self._direct._matrix, self._direct._inverse
        if (
            old is None
            or inverse is None
            or old.shape != A.shape
            or tolerance == 0
            or self._stale_iterations > 40
        ):
            raise ConvergenceError("the old factors are of no use")
        x, iterations = gmres(A, b, self._direct._scale, inverse, tolerance, lambda done: done < 12)
        self._stale_iterations += max(iterations - 2, 0)
        return x


def diagonal_scale(A: Matrix) -> Array:
    """Scaling rows and columns by it brings the diagonal to 1, and rows without a diagonal to size 1."""
    diagonal = np.abs(A.diagonal())
    missing = diagonal == 0
    scale = np.where(missing, 1.0, diagonal) ** -0.5
    if missing.any():
        largest = abs(A[missing]).multiply(np.where(missing, 0, scale)).max(axis=1).toarray().ravel()
        scale[missing] = 1 / np.where(largest > 0, largest, 1.0)
    return scale


def _factorization_flops(A: Matrix) -> float:
    """A rough count: the dense work on the separators, and the work on the entries themselves."""
    return 8.0 * _kernels.krylov.widest_front(A.indptr, A.indices) ** 3 + 10.0 * A.nnz**2 / A.shape[0]


_SINGULAR = "the matrix is singular, or too nearly so to be solved: are boundary conditions missing?"
