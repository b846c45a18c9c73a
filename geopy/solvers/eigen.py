"""Eigenvalues by shifting and inverting. The lowest of a real symmetric pencil are found here."""

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import MatrixLike, checked_matrix, tidied
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.constraints import Constraints
from geopy.solvers.linear import DirectSolver, LinearSolver, solution_by
from geopy.solvers.nearest_eigen import nearest_pairs
from geopy.solvers.pencil import (
    ASYMMETRY,
    FIRST_SHIFT_IF_NONZERO,
    INFINITE,
    SHIFT,
    ZERO,
    Filter,
    Pairs,
    Pencil,
    is_better_dense,
    largest_eigenvalue,
    require_small,
)

_NO_EIGENVALUES = "there are no eigenvalues unless some unknowns are free and M is positive on them"

_LINEAR_TOLERANCE = 1e-9
_LANCZOS_TOLERANCE = 1e-10


def eigenpairs(
    A: MatrixLike,
    M: MatrixLike,
    count: int | None = 10,
    *,
    constraints: Constraints | None = None,
    nonzero: bool = False,
    solver: LinearSolver | None = None,
    near: complex | None = None,
) -> tuple[Array, Array]:
    """The ``count`` smallest λ with A x = λ M x, ascending, and the M-orthonormal x as columns (n, count).

    Real A and M are symmetric, and no eigenvalue is negative. M is positive definite, except that it may have
    zero rows, as for the multipliers of a saddle-point problem; infinite eigenvalues are left out.

    With ``near``, or with a complex matrix, A need be neither symmetric nor positive. The λ are then those
    nearest to ``near`` or to 0, ascending by their real parts. A Hermitian pencil has real λ, and xᴴ M x = I.
    Any other has complex λ, and each vector has |xᴴ M x| = 1. The largest entry of each is real and positive.

    Parameters
    ----------
    count
        ``None`` asks for all, which takes dense matrices.
    constraints
        x satisfies them with zero values.
    nonzero
        Skip the null space of A, however large it is.
    near
        A real or complex number.

    >>> eigenpairs(np.diag([0.0, 6.0, 2.0]), 2 * np.eye(3), count=2, nonzero=True)[0]
    array([1., 3.])
    """
    stiffness = checked_matrix("A", A, allow_complex=True)
    mass = checked_matrix("M", M, allow_complex=True)
    fixed = constraints or Constraints(stiffness.shape[0])
    pencil = _reduced_pencil(stiffness, mass, fixed)

    if near is not None or is_complex(stiffness) or is_complex(mass):
        values, vectors = nearest_pairs(pencil, count, near or 0.0, nonzero, solver or DirectSolver())
    elif pencil.M.diagonal().min() < 0:
        raise InputError(_NO_EIGENVALUES)
    elif not (_is_symmetric(pencil.A) and _is_symmetric(pencil.M)):
        raise InputError("the matrices of an eigenproblem must be finite and symmetric, unless near is given")
    elif count is None or is_better_dense(pencil, count):
        values, vectors = _all_pairs(pencil, nonzero)
    else:
        values, vectors = _lowest_pairs(pencil, count, nonzero, solver or DirectSolver())

    if count is not None and len(values) < count:
        raise InputError(f"{count} eigenvalues were asked for, but there are only {len(values)}")
    return values[:count], fixed.spread(vectors[:, :count])


def _reduced_pencil(A: Matrix, M: Matrix, fixed: Constraints) -> Pencil:
    """The checked matrices, on the vectors that satisfy the constraints."""
    n = len(fixed.lift)
    if not A.shape == M.shape == (n, n):
        raise InputError(f"the matrices, {A.shape} and {M.shape}, and the constraints must be of one size")

    A = fixed.reduce(A)
    M = fixed.reduce(M)
    massive = np.flatnonzero(M.diagonal())
    if not len(massive):
        raise InputError(_NO_EIGENVALUES)
    return Pencil(A, M, massive)


def _is_symmetric(A: Matrix) -> bool:
    largest = np.abs(A.data).max(initial=0)
    return bool(np.isfinite(largest)) and abs(A - A.T).max() <= ASYMMETRY * largest


def _all_pairs(pencil: Pencil, nonzero: bool) -> Pairs:
    """With M = R Rᵀ, the dense matrix Rᵀ (A + s M)⁻¹ R is symmetric and has the eigenvalues 1 / (λ + s)."""
    A, M, massive = pencil
    n = A.shape[0]
    require_small(pencil)

    shift = largest_eigenvalue(pencil)
    root = np.zeros((n, len(massive)))
    try:
        root[massive] = np.linalg.cholesky(M[massive][:, massive].toarray())
        images = np.linalg.solve((A + shift * M).toarray(), root)
    except np.linalg.LinAlgError:
        raise ConvergenceError("the pencil is singular, or M is not positive definite") from None

    inverses, mixtures = np.linalg.eigh(root.T @ images)
    finite = inverses > INFINITE / shift
    values, vectors = _ritz_pairs(pencil, images @ (mixtures[:, finite] / inverses[finite]))

    lower_bound = ZERO * shift if nonzero else -np.inf
    kept = values > lower_bound
    return Pairs(values[kept], vectors[:, kept])


def _lowest_pairs(pencil: Pencil, count: int, nonzero: bool, solver: LinearSolver) -> Pairs:
    largest = largest_eigenvalue(pencil)
    if not nonzero:
        return _dominant_pairs(pencil, count, _inverting_filter(pencil, SHIFT * largest, solver))

    shift = FIRST_SHIFT_IF_NONZERO * largest
    while True:
        pairs = _dominant_pairs(pencil, count, _nonzero_filter(pencil, shift, solver))
        lowest = pairs.values[0]
        if lowest > shift:  # λ / (λ + s)² puts the eigenvalues in order only above s
            return pairs
        if lowest < ZERO * largest:
            raise ConvergenceError("the smallest eigenvalues cannot be told from the null space")
        shift = lowest / 10


def _inverting_filter(pencil: Pencil, shift: float, solver: LinearSolver) -> Filter:
    """The filter 1 / (λ + s)."""
    shifted = tidied(pencil.A + shift * pencil.M)
    return lambda b: solution_by(solver, shifted, b, _LINEAR_TOLERANCE)


def _nonzero_filter(pencil: Pencil, shift: float, solver: LinearSolver) -> Filter:
    """The filter λ / (λ + s)² = 1 / (λ + s) − s / (λ + s)², which removes the null space."""
    invert = _inverting_filter(pencil, shift, solver)

    def apply(b: Array) -> Array:
        x = invert(b)
        return x - shift * invert(pencil.M @ x)

    return apply


def _dominant_pairs(pencil: Pencil, count: int, apply: Filter) -> Pairs:
    """The pairs on which a filter is largest.

    Lanczos may miss copies of an eigenvalue, so look beside those found until nothing lower turns up.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    # ARPACK sees only the massive unknowns, on which M is positive definite.
    A, M, massive = pencil
    columns = M[:, massive]
    mass = columns[massive]
    embed = sparse.eye_array(A.shape[0], format="csc")[:, massive]
    found = Pairs(np.zeros(0), np.zeros((A.shape[0], 0)))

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

    def with_more(wanted: int) -> Pairs:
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
            return Pairs(found.values[:count], found.vectors[:, :count])


def _nothing_lower(values: Array, before: Array, count: int) -> bool:
    """Whether the first ``count`` eigenvalues are as they were, within the tolerance."""
    least = (1 - _LANCZOS_TOLERANCE) * before[:count].sum() - _LANCZOS_TOLERANCE * values[-1]
    return values[:count].sum() >= least


def _ritz_pairs(pencil: Pencil, basis: Array) -> Pairs:
    """The best eigenpairs within the span of some columns."""
    from scipy.linalg import eigh

    A, M, _ = pencil
    norms = np.sqrt((basis * (M @ basis)).sum(axis=0))
    basis = basis / norms
    values, mixtures = eigh(basis.T @ (A @ basis), basis.T @ (M @ basis))
    return Pairs(values, basis @ mixtures)
