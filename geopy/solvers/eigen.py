"""The lowest eigenvalues of a symmetric pencil, by shifting and inverting."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_integer
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import DirectSolver, LinearSolver

_ALWAYS_DENSE, _MOST_DENSE = 300, 10_000
_ZERO = 1e-11  # of the largest eigenvalue


def eigenpairs(
    A: Any,
    M: Any,
    count: int | None = 10,
    *,
    constraints: Constraints | None = None,
    nonzero: bool = False,
    solver: LinearSolver | None = None,
) -> tuple[Array, Array]:
    """The ``count`` smallest λ with A x = λ M x, ascending, and the M-orthonormal x as columns (n, count).

    A and M are symmetric, and no eigenvalue is negative. M is positive definite, except that it may have
    zero rows, as for the multipliers of a saddle-point problem; infinite eigenvalues are left out.

    Parameters
    ----------
    count
        ``None`` asks for all, which takes dense matrices.
    constraints
        x satisfies them with zero values.
    nonzero
        Skip the null space of A, however large it is.

    >>> eigenpairs(np.diag([0.0, 6.0, 2.0]), 2 * np.eye(3), count=2, nonzero=True)[0]
    array([1., 3.])
    """
    A, M = sparse.csr_array(A, dtype=float), sparse.csr_array(M, dtype=float)
    fixed = constraints or Constraints(A.shape[0])
    if not A.shape == M.shape == (len(fixed.lift),) * 2:
        raise InputError(f"the matrices, {A.shape} and {M.shape}, and the constraints must be of one size")
    A, M = fixed.reduce(A), fixed.reduce(M)
    massive = np.flatnonzero(M.diagonal())
    if not len(massive) or M.diagonal().min() < 0:
        raise InputError("there are no eigenvalues unless some unknowns are free and M is positive on them")
    if not all(abs(X - X.T).max() <= 1e-10 * abs(X).max() for X in (A, M)):
        raise InputError("the matrices of an eigenproblem must be finite and symmetric")
    if count is None or len(massive) < max(_ALWAYS_DENSE, 5 * checked_integer("count", count, minimum=1)):
        values, vectors = _all_pairs(A, M, massive, nonzero)
    else:
        values, vectors = _lowest_pairs(A, M, massive, count, nonzero, solver or DirectSolver())
    if len(values) < (count or 0):
        raise InputError(f"{count} eigenvalues were asked for, but there are only {len(values)}")
    return values[:count], fixed.spread(vectors[:, :count])


def _largest(A: Matrix, M: Matrix, massive: Indices) -> float:
    """The size of the largest finite eigenvalue, from the diagonal once massless unknowns are eliminated."""
    diagonal = np.abs(A.diagonal())
    eliminated = (M.diagonal() == 0) & (diagonal > 0)
    stiffness = diagonal + A[:, eliminated] ** 2 @ (1 / diagonal[eliminated])
    return float((stiffness[massive] / M.diagonal()[massive]).max()) or 1.0


def _all_pairs(A: Matrix, M: Matrix, massive: Indices, nonzero: bool) -> tuple[Array, Array]:
    if A.shape[0] > _MOST_DENSE:
        raise InputError(f"so many eigenvalues can be had for up to {_MOST_DENSE} unknowns, not {A.shape[0]}")
    shift, root = _largest(A, M, massive), np.zeros((A.shape[0], len(massive)))
    try:
        root[massive] = np.linalg.cholesky(M[massive][:, massive].toarray())
        images = np.linalg.solve((A + shift * M).toarray(), root)
    except np.linalg.LinAlgError:
        raise ConvergenceError("the pencil is singular, or M is not positive definite") from None
    inverses, mixtures = np.linalg.eigh(root.T @ images)
    finite = inverses > 1e-9 / shift
    values, vectors = _ritz_pairs(A, M, images @ (mixtures[:, finite] / inverses[finite]))
    kept = values > (_ZERO * shift if nonzero else -np.inf)
    return values[kept], vectors[:, kept]


def _lowest_pairs(
    A: Matrix, M: Matrix, massive: Indices, count: int, nonzero: bool, solver: LinearSolver
) -> tuple[Array, Array]:
    largest = _largest(A, M, massive)
    shift = (1e-6 if nonzero else 1e-9) * largest
    while True:
        values, vectors = _dominant_pairs(A, M, massive, count, _filter(A, M, shift, nonzero, solver))
        # λ / (λ + s)² puts the eigenvalues in order only above s.
        if not nonzero or values[0] > shift:
            return values, vectors
        if values[0] < _ZERO * largest:
            raise ConvergenceError("the smallest eigenvalues cannot be told from the null space")
        shift = values[0] / 10


def _filter(A: Matrix, M: Matrix, s: float, nonzero: bool, solver: LinearSolver) -> Callable[[Array], Array]:
    """The map that takes M x to x / (λ + s), or to x λ / (λ + s)², which removes the null space."""
    shifted = sparse.csr_array(A + s * M)

    def apply(b: Array) -> Array:
        x = solver.solve(shifted, b, 1e-9)
        return x - s * solver.solve(shifted, M @ x, 1e-9) if nonzero else x

    return apply


def _dominant_pairs(
    A: Matrix, M: Matrix, massive: Indices, count: int, apply: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Lanczos may miss copies of an eigenvalue, so look beside those found until nothing lower turns up."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    columns, random = M[:, massive], np.random.default_rng(0)
    mass, embed = columns[massive], sparse.eye_array(A.shape[0], format="csc")[:, massive]
    values: Array = np.zeros(0)
    found: Array = np.zeros((A.shape[0], 0))

    def deflated(b: Array) -> Array:
        x = apply(b - M @ (found @ (found.T @ b)))
        return x - found @ (found.T @ (M @ x))

    inverse = LinearOperator(mass.shape, lambda b: deflated(embed @ b)[massive], dtype=float)
    size = np.abs(inverse @ (mass @ random.normal(size=len(massive)))).max()  # ARPACK is not free of units
    while True:
        start, wanted = random.normal(size=len(massive)), 1 if len(values) else count
        try:
            new = eigsh(mass, wanted, mass, sigma=0.0, OPinv=inverse / size, v0=start, tol=1e-10)[1]
        except ArpackError as error:
            raise ConvergenceError(f"the eigenvalues did not converge: {error}") from None
        new = np.column_stack([deflated(columns @ x) for x in new.T])
        before = values
        values, found = _ritz_pairs(A, M, np.hstack([found, new]))
        if len(before) and values[:count].sum() >= (1 - 1e-10) * before[:count].sum() - 1e-10 * values[-1]:
            return values[:count], found[:, :count]


def _ritz_pairs(A: Matrix, M: Matrix, basis: Array) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    basis = basis / np.sqrt((basis * (M @ basis)).sum(axis=0))
    values, mixtures = eigh(basis.T @ (A @ basis), basis.T @ (M @ basis))
    return values, basis @ mixtures
