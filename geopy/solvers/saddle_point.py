"""A direct solver for systems with Lagrange multipliers, such as a pressure."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy._base.conversion import MatrixLike
from geopy._base.sparse_rows import with_data
from geopy.solvers.gmres import Inverse, length
from geopy.solvers.intake import Fingerprint, Intake, all_entries, checked_load
from geopy.solvers.linear import DirectSolver, LinearSolver
from geopy.solvers.refinement import Factors, refine
from geopy.solvers.scaling import diagonal_scale, row_scale

_SHIFT = 1e-9  # on the scaled matrix; a smaller one would lose more digits to small pivots than it gains
_MOST_DENSE_ROWS = 16  # that are kept out of the factorisation; each costs two solves and dense vectors

_FULL_ACCURACY = 1e-15  # the relative residual at which a tolerance of 0 aims
_ROUND_OFF = 1e-13  # of the sizes of b and x: by so much the residual may miss the tolerance
_MOST_ROUND_OFF = 1e-6  # of the size of b; without this limit, the huge x of a singular matrix would pass


class SaddlePointSolver(LinearSolver):
    """Sparse LU for [[A, Bᵀ], [B, 0]] with a positive A. Any other matrix goes to a :class:`DirectSolver`.

    With a tiny negative number on the empty diagonal, such a matrix can be factorised in any order. So no
    pivoting spoils the order with the least fill. Iterative refinement then removes that number's effect.

    >>> SaddlePointSolver().solve(sparse.csr_array([[2.0, 1.0], [1.0, 0.0]]), np.array([5.0, 1.0]))
    array([1., 3.])
    """

    takes_complex = True

    def __init__(self) -> None:
        self._fallback = DirectSolver()
        self.forget()

    def forget(self) -> None:
        self._fallback.forget()
        self._intake = Intake()
        self._last: Fingerprint | None = None
        self._factors: Factors | None = None  # None if that matrix is left to the fallback

    def solve(self, A: MatrixLike, b: ArrayLike, tolerance: float = 0.0) -> Array:
        matrix = self._intake.matrix(A)
        load = checked_load(b, matrix)
        if self._last is None or not self._last.matches(matrix):
            self._fallback.forget()
            self._last = None
            self._factors = None  # the new ones need the memory
            self._factors = _factorize_nearby(matrix)
            self._last = Fingerprint(matrix, all_entries)

        if self._factors is not None:
            x = _accurate_solution(self._factors, load, tolerance)
            if x is not None:
                return x
            self._factors = None
        return self._fallback.solve(matrix, load, tolerance)


def _accurate_solution(factors: Factors, b: Array, tolerance: float) -> Array | None:
    """The refined solution, unless it misses the tolerance by more than round-off."""
    x, load, residual = refine(factors, b, max(tolerance, _FULL_ACCURACY))
    round_off = min(_ROUND_OFF * (load + length(x / factors.scale)), _MOST_ROUND_OFF * load)
    return x if residual <= tolerance * load + round_off else None


def _factorize_nearby(A: Matrix) -> Factors | None:
    """The factors of A with a shift on its empty diagonal. None if it has none, or if that does not help."""
    multipliers = A.diagonal() == 0
    if not multipliers.any():
        return None
    scale = diagonal_scale(A)

    # A multiplier that constrains only other multipliers, as a mean pressure does, counts as positive again.
    coupling_to_others = with_data(A, np.abs(A.data)) @ ~multipliers
    means = multipliers & (coupling_to_others == 0)
    if means.any():
        scale[means] = row_scale(A, means, scale)
    shift = np.zeros(len(scale))
    shift[multipliers] = -_SHIFT
    shift[means] = _SHIFT

    scaling = sparse.diags_array(scale)
    nearby = sparse.csr_array(scaling @ A @ scaling + sparse.diags_array(shift))
    dense = np.flatnonzero(means)
    try:
        inverse = _lu_around(nearby, dense) if 0 < len(dense) <= _MOST_DENSE_ROWS else _lu(nearby)
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return Factors(A, scale, lambda b: scale * inverse(scale * b), Fingerprint(A, all_entries))


def _lu(A: Matrix) -> Inverse:
    """SuperLU in the order of minimum degree, with its pivots on the diagonal."""
    from scipy.sparse.linalg import splu

    return splu(A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _lu_around(A: Matrix, dense: Indices) -> Inverse:
    """A ``dense`` row and column would mislead the ordering. So only their largest entry is factorised.

    The rest is a product U V of low rank, which Woodbury's formula puts back: with S = A − U V,
    A⁻¹ = S⁻¹ − S⁻¹ U (I + V S⁻¹ U)⁻¹ V S⁻¹.
    """
    rows = A[dense].toarray()
    columns = A[:, dense].toarray()

    # What is set to zero here stays in S: the largest entries, and the crossings of the rows and columns.
    each = np.arange(len(dense))
    largest = np.abs(rows).argmax(axis=1)
    rows[each, largest] = 0
    columns[largest, each] = 0
    rows[:, dense] = 0
    columns[dense] = 0

    units = sparse.eye_array(A.shape[0], format="csr")[dense].toarray()
    U = np.hstack([units.T, columns])
    V = np.vstack([rows, units])
    sparse_inverse = _lu(A - sparse.csr_array(U) @ sparse.csr_array(V))
    images = sparse_inverse(U)
    correction = np.linalg.solve(np.eye(len(V)) + V @ images, V)

    def inverse(b: Array) -> Array:
        x = sparse_inverse(b)
        return x - images @ (correction @ x)

    return inverse
