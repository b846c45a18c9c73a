"""The lowest eigenvalues of a symmetric pencil, by shifting and inverting."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.checks import checked_integer
from geopy._base.conversion import MatrixLike, checked_matrix, tidied
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import DirectSolver, LinearSolver, solution_by

# Dense matrices serve for small problems, and where a large share of the eigenvalues is wanted.
_ALWAYS_DENSE = 300
_MOST_DENSE = 10_000
_UNKNOWNS_PER_EIGENVALUE = 5  # Lanczos' method is used only if there are at least so many

# Shares of the largest eigenvalue.
_ZERO = 1e-11  # an eigenvalue below it belongs to the null space
_SHIFT = 1e-9  # it makes A + s M regular if A is not
_FIRST_SHIFT_IF_NONZERO = 1e-6  # it is lowered until it lies below the eigenvalues that are wanted

_INFINITE = 1e-9  # an eigenvalue counts as infinite if s / (λ + s) is below it
_ASYMMETRY = 1e-10  # the most that is taken for round-off, as a share of the largest entry
_LINEAR_TOLERANCE = 1e-9
_LANCZOS_TOLERANCE = 1e-10

Filter = Callable[[Array], Array]  # from M x to f(λ) x for each eigenpair, with f large where λ is wanted


class _Pencil(NamedTuple):
    """The matrices of A x = λ M x, and the ``massive`` unknowns: those whose row of M is not zero."""

    A: Matrix
    M: Matrix
    massive: Indices


class _Pairs(NamedTuple):
    """Ascending eigenvalues, and their vectors as columns."""

    values: Array
    vectors: Array


def eigenpairs(
    A: MatrixLike,
    M: MatrixLike,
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
    stiffness = checked_matrix("A", A)
    mass = checked_matrix("M", M)
    fixed = constraints or Constraints(stiffness.shape[0])
    pencil = _reduced_pencil(stiffness, mass, fixed)

    if count is None or _is_better_dense(pencil, count):
        values, vectors = _all_pairs(pencil, nonzero)
    else:
        values, vectors = _lowest_pairs(pencil, count, nonzero, solver or DirectSolver())

    if count is not None and len(values) < count:
        raise InputError(f"{count} eigenvalues were asked for, but there are only {len(values)}")
    return values[:count], fixed.spread(vectors[:, :count])


def _reduced_pencil(A: Matrix, M: Matrix, fixed: Constraints) -> _Pencil:
    """The checked matrices, on the vectors that satisfy the constraints."""
    n = len(fixed.lift)
    if not A.shape == M.shape == (n, n):
        raise InputError(f"the matrices, {A.shape} and {M.shape}, and the constraints must be of one size")

    A = fixed.reduce(A)
    M = fixed.reduce(M)
    massive = np.flatnonzero(M.diagonal())
    if not len(massive) or M.diagonal().min() < 0:
        raise InputError("there are no eigenvalues unless some unknowns are free and M is positive on them")
    if not (_is_symmetric(A) and _is_symmetric(M)):
        raise InputError("the matrices of an eigenproblem must be finite and symmetric")
    return _Pencil(A, M, massive)


def _is_symmetric(A: Matrix) -> bool:
    largest = np.abs(A.data).max(initial=0)
    return bool(np.isfinite(largest)) and abs(A - A.T).max() <= _ASYMMETRY * largest


def _is_better_dense(pencil: _Pencil, count: int) -> bool:
    needed = _UNKNOWNS_PER_EIGENVALUE * checked_integer("count", count, minimum=1)
    return len(pencil.massive) < max(_ALWAYS_DENSE, needed)


def _largest_eigenvalue(pencil: _Pencil) -> float:
    """The size of the largest finite eigenvalue, from the diagonal once massless unknowns are eliminated."""
    A, M, massive = pencil
    diagonal = np.abs(A.diagonal())
    eliminated = (M.diagonal() == 0) & (diagonal > 0)
    stiffness = diagonal + A[:, eliminated] ** 2 @ (1 / diagonal[eliminated])

    largest = float((stiffness[massive] / M.diagonal()[massive]).max())
    return largest or 1.0


def _all_pairs(pencil: _Pencil, nonzero: bool) -> _Pairs:
    """With M = R Rᵀ, the dense matrix Rᵀ (A + s M)⁻¹ R is symmetric and has the eigenvalues 1 / (λ + s)."""
    A, M, massive = pencil
    n = A.shape[0]
    if n > _MOST_DENSE:
        raise InputError(f"so many eigenvalues can be had for up to {_MOST_DENSE} unknowns, not {n}")

    shift = _largest_eigenvalue(pencil)
    root = np.zeros((n, len(massive)))
    try:
        root[massive] = np.linalg.cholesky(M[massive][:, massive].toarray())
        images = np.linalg.solve((A + shift * M).toarray(), root)
    except np.linalg.LinAlgError:
        raise ConvergenceError("the pencil is singular, or M is not positive definite") from None

    inverses, mixtures = np.linalg.eigh(root.T @ images)
    finite = inverses > _INFINITE / shift
    values, vectors = _ritz_pairs(pencil, images @ (mixtures[:, finite] / inverses[finite]))

    lower_bound = _ZERO * shift if nonzero else -np.inf
    kept = values > lower_bound
    return _Pairs(values[kept], vectors[:, kept])


def _lowest_pairs(pencil: _Pencil, count: int, nonzero: bool, solver: LinearSolver) -> _Pairs:
    largest = _largest_eigenvalue(pencil)
    if not nonzero:
        return _dominant_pairs(pencil, count, _inverting_filter(pencil, _SHIFT * largest, solver))

    shift = _FIRST_SHIFT_IF_NONZERO * largest
    while True:
        pairs = _dominant_pairs(pencil, count, _nonzero_filter(pencil, shift, solver))
        lowest = pairs.values[0]
        if lowest > shift:  # λ / (λ + s)² puts the eigenvalues in order only above s
            return pairs
        if lowest < _ZERO * largest:
            raise ConvergenceError("the smallest eigenvalues cannot be told from the null space")
        shift = lowest / 10


def _inverting_filter(pencil: _Pencil, shift: float, solver: LinearSolver) -> Filter:
    """The filter 1 / (λ + s)."""
    shifted = tidied(pencil.A + shift * pencil.M)
    return lambda b: solution_by(solver, shifted, b, _LINEAR_TOLERANCE)


def _nonzero_filter(pencil: _Pencil, shift: float, solver: LinearSolver) -> Filter:
    """The filter λ / (λ + s)² = 1 / (λ + s) − s / (λ + s)², which removes the null space."""
    invert = _inverting_filter(pencil, shift, solver)

    def apply(b: Array) -> Array:
        x = invert(b)
        return x - shift * invert(pencil.M @ x)

    return apply


def _dominant_pairs(pencil: _Pencil, count: int, apply: Filter) -> _Pairs:
    """The pairs on which a filter is largest.

    Lanczos may miss copies of an eigenvalue, so look beside those found until nothing lower turns up.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    # ARPACK sees only the massive unknowns, on which M is positive definite.
    A, M, massive = pencil
    columns = M[:, massive]
    mass = columns[massive]
    embed = sparse.eye_array(A.shape[0], format="csc")[:, massive]
    found = _Pairs(np.zeros(0), np.zeros((A.shape[0], 0)))

    def deflated(b: Array) -> Array:
        """The filter, on what is M-orthogonal to the vectors that have been found by now."""
        known = found.vectors
        x = apply(b - M @ (known @ (known.T @ b)))
        return x - known @ (known.T @ (M @ x))

    # ARPACK is not free of units, so the operator is brought to a size of about 1.
    random = np.random.default_rng(0)
    operator = LinearOperator(mass.shape, lambda b: deflated(embed @ b)[massive], dtype=float)
    sample = operator @ (mass @ random.normal(size=len(massive)))
    operator = operator / np.abs(sample).max()

    def with_more(wanted: int) -> _Pairs:
        start = random.normal(size=len(massive))
        try:
            _, new = eigsh(mass, wanted, mass, sigma=0.0, OPinv=operator, v0=start, tol=_LANCZOS_TOLERANCE)
        except ArpackError as error:
            raise ConvergenceError(f"the eigenvalues did not converge: {error}") from None
        # One more pass through the filter gives the massless unknowns too.
        complete = np.column_stack([deflated(columns @ x) for x in new.T])
        return _ritz_pairs(pencil, np.hstack([found.vectors, complete]))

    found = with_more(count)
    while True:
        before = found.values
        found = with_more(1)
        if _nothing_lower(found.values, before, count):
            return _Pairs(found.values[:count], found.vectors[:, :count])


def _nothing_lower(values: Array, before: Array, count: int) -> bool:
    """Whether the first ``count`` eigenvalues are as they were, within the tolerance."""
    least = (1 - _LANCZOS_TOLERANCE) * before[:count].sum() - _LANCZOS_TOLERANCE * values[-1]
    return values[:count].sum() >= least


def _ritz_pairs(pencil: _Pencil, basis: Array) -> _Pairs:
    """The best eigenpairs within the span of some columns."""
    from scipy.linalg import eigh

    A, M, _ = pencil
    norms = np.sqrt((basis * (M @ basis)).sum(axis=0))
    basis = basis / norms
    values, mixtures = eigh(basis.T @ (A @ basis), basis.T @ (M @ basis))
    return _Pairs(values, basis @ mixtures)
