"""Solvers for sparse linear systems, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.checks import checked_integer
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.gmres import Budget, Inverse, Preconditioner, gmres, length
from geopy.solvers.incomplete import incomplete_lu
from geopy.solvers.multifrontal import EliminationTree, widest_front
from geopy.solvers.sums import diagonal_of

_ROUND_OFF = 1e-14
_ROUGH = 1e-6  # a larger tolerance is taken to come from an inexact Newton method
SINGULAR_HINT = ": are boundary conditions missing?"
_SINGULAR = "the matrix is singular, or too nearly so to be solved" + SINGULAR_HINT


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

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        """The solutions for several right-hand sides, which our own solvers find two at a time."""
        return [self.solve(A, b, tolerance) for b in loads]

    @property
    def remembers(self) -> bool:
        """Whether past solves would affect the result for a new matrix, within the tolerance."""
        return False

    def forget(self) -> None:  # noqa: B027
        """Drop all that was kept from past solves."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class DirectSolver(LinearSolver):
    """Sparse LU with iterative refinement. A singular matrix is reported.

    A matrix with no zero on its diagonal goes to a multifrontal method without pivoting. Other matrices, and
    those on which that method is not accurate, go to SciPy's SuperLU.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._factors: _Prepared | None = None
        self._tree: EliminationTree | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        with suppress(ConvergenceError):
            if self._factors and self._factors.matrix is A:
                return _refined(self._factors, b, tolerance, acceptable=1e-5)
            if A.shape[0] == A.shape[1] and A.diagonal().all():
                self._factors = None
                A.sum_duplicates()
                self._tree = self._tree if self._tree and self._tree.fits(A) else EliminationTree(A)
                self._factors = _Prepared(A, diagonal_scale(A), self._tree.factorize(A))
                return _refined(self._factors, b, tolerance, acceptable=1e-7)
        self.forget()
        self._factors = _with_pivoting(A)
        return _refined(self._factors, b, tolerance, acceptable=1e-5)


class IterativeSolver(LinearSolver):
    """GMRES with ILU(0), for matrices that are close to positive definite. It never factorises in full."""

    def __init__(self, max_iterations: int = 2000) -> None:
        self.max_iterations = checked_integer("max_iterations", max_iterations, minimum=1)
        self.forget()

    def forget(self) -> None:
        self._prepared: tuple[Matrix, Array, Preconditioner] | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        return self.solve_each(A, [b], tolerance)[0]

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        return self._iterate(A, loads, tolerance, lambda done, _: True)

    def _iterate(self, A: Matrix, loads: Sequence[Array], tolerance: float, worth_it: Budget) -> list[Array]:
        if self._prepared is None or self._prepared[0] is not A:
            self.forget()
            A.sum_duplicates()
            scale = diagonal_scale(A)
            self._prepared = A, scale, incomplete_lu(A, scale, rough=tolerance > _ROUGH)
        _, scale, preconditioner = self._prepared

        def keep_going(done: int, progress: float) -> bool:
            return done < self.max_iterations and worth_it(done, progress)

        options = scale, preconditioner, max(tolerance, _ROUND_OFF), keep_going
        if len(loads) != 2 or not all(sizes := [length(scale * b) for b in loads]):
            return [gmres(A, np.asarray(b, dtype=float), *options)[0] for b in loads]
        both = gmres(A, loads[0] / sizes[0] + 1j / sizes[1] * loads[1], *options)[0]
        return [sizes[0] * both.real, sizes[1] * both.imag]


class AutoSolver(LinearSolver):
    """The default. It iterates while that is cheaper than a factorisation, and factorises otherwise.

    Once it has had to factorise, it stays with that for solves of a like accuracy. It then tries the old
    factors as a preconditioner for the next matrix of the same size, as in a Newton iteration.
    """

    def __init__(self, max_iterations: int = 2000) -> None:
        self._iterative, self._direct = IterativeSolver(max_iterations), DirectSolver()
        self.forget()

    @property
    def remembers(self) -> bool:
        return any(self._gave_up.values())

    def forget(self) -> None:
        self._iterative.forget()
        self._direct.forget()
        self._gave_up, self._stale_iterations = {"rough": False, "accurate": False}, 0

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        return self.solve_each(A, [b], tolerance)[0]

    def solve_each(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        old, kind = self._direct._factors, "rough" if tolerance > _ROUGH else "accurate"
        if not (old and old.matrix is A):
            with suppress(ConvergenceError):
                if not self._gave_up[kind]:
                    return self._iterate(A, loads, tolerance)
                if old and tolerance and self._stale_iterations < 12 and _resembles(A, old):
                    return [self._with_stale(old, A, b, tolerance) for b in loads]
            old = None  # the new factors need the memory
            self._iterative.forget()
            self._gave_up[kind], self._stale_iterations = True, 0
        return [self._direct.solve(A, b, tolerance) for b in loads]

    def _iterate(self, A: Matrix, loads: Sequence[Array], tolerance: float) -> list[Array]:
        # A rough solve is one of several with its matrix, and so it may spend only a share of the cost.
        share, costs = 1 / 5 if tolerance > _ROUGH else 1.0, list[float]()

        def cost() -> float:
            """Of a factorisation, counted in iterations; the second term is the work on the separators."""
            if not costs:
                costs.append(40 + 0.05 * widest_front(A) ** 3 / max(A.nnz, 1))
            return costs[0]

        def worth_it(done: int, progress: float) -> bool:
            return done < (14 if tolerance > _ROUGH else 40) or _within(cost() * share)(done, progress)

        if tolerance == 0 and A.shape[0] == A.shape[1] and cost() * A.nnz < 2e9:
            raise ConvergenceError("full accuracy is cheap to have from a factorisation")
        return self._iterative._iterate(A, loads, tolerance, worth_it)

    def _with_stale(self, old: "_Prepared", A: Matrix, b: Array, tolerance: float) -> Array:
        def precondition(scaled: Array, x: Array) -> None:
            x[:] = old.inverse(scaled / old.scale)

        x, iterations = gmres(A, np.asarray(b, dtype=float), old.scale, precondition, tolerance, _within(6))
        self._stale_iterations += iterations - 1
        return x


def _within(budget: float) -> Budget:
    """Go on while the budget lasts, unless the progress so far shows that twice as much would not do."""
    return lambda done, progress: done < budget and done <= 2 * budget * progress + budget / 8


def _resembles(A: Matrix, old: "_Prepared") -> bool:
    return A.shape == old.matrix.shape and bool(np.ptp(np.log(diagonal_scale(A) / old.scale)) < 0.7)


class _Prepared(NamedTuple):
    """A matrix, its diagonal scaling, and its inverse."""

    matrix: Matrix
    scale: Array
    inverse: Inverse


def _with_pivoting(A: Matrix) -> _Prepared:
    from scipy.sparse.linalg import splu

    scale, scaled = diagonal_scale(A), A.tocsc(copy=True)
    scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
    try:
        factors = splu(scaled)
    except RuntimeError:
        raise ConvergenceError(_SINGULAR) from None
    return _Prepared(A, scale, lambda b: scale * factors.solve(scale * b))


def _refined(factors: _Prepared, b: Array, tolerance: float, acceptable: float) -> Array:
    """Improve the solution with its residual until the tolerance is met or round-off ends the progress."""
    x, residual = np.zeros(len(b)), b
    size = left = length(factors.scale * b)
    with np.errstate(all="ignore"):
        for _ in range(10):
            x += factors.inverse(residual)
            residual, before = b - factors.matrix @ x, left
            left = length(factors.scale * residual)
            if left <= max(tolerance, _ROUND_OFF) * size or not left < before / 2:
                break
    if not left <= max(tolerance, acceptable) * size:
        raise ConvergenceError(_SINGULAR)
    return x


def diagonal_scale(A: Matrix) -> Array:
    """Scaling rows and columns by it brings the diagonal to 1, and rows without a diagonal to size 1."""
    if A.shape[0] != A.shape[1]:
        raise InputError(f"a linear solver needs a square matrix, not one of the shape {A.shape}")
    diagonal = np.abs(diagonal_of(A))
    missing = diagonal == 0
    scale = 1 / np.sqrt(diagonal + missing)
    if missing.any():
        largest = abs(A[missing]).multiply(np.where(missing, 0, scale)).max(axis=1).toarray().ravel()
        scale[missing] = 1 / np.where(largest > 0, largest, 1.0)
    return scale
