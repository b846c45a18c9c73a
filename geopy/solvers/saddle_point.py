"""A direct solver for systems with Lagrange multipliers, such as a pressure."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from geopy._base.arrays import Array, Indices, Matrix
from geopy.errors import ConvergenceError
from geopy.solvers.gmres import Inverse, length
from geopy.solvers.linear import DirectSolver, LinearSolver, diagonal_scale

_SHIFT = 1e-9  # on the scaled matrix; a smaller one would lose more digits to small pivots than it gains
_MOST_DENSE_ROWS = 16


class SaddlePointSolver(LinearSolver):
    """Sparse LU for [[A, Bᵀ], [B, 0]] with a positive A. Any other matrix goes to a :class:`DirectSolver`.

    With a tiny negative number on the empty diagonal, such a matrix can be factorised in any order. So no
    pivoting spoils the order with the least fill. Iterative refinement then removes that number's effect.

    >>> SaddlePointSolver().solve(sparse.csr_array([[2.0, 1.0], [1.0, 0.0]]), np.array([5.0, 1.0]))
    array([1., 3.])
    """

    def __init__(self) -> None:
        self._fallback = DirectSolver()
        self.forget()

    def forget(self) -> None:
        self._fallback.forget()
        self._matrix: Matrix | None = None
        self._prepared: tuple[Array, Inverse] | None = None

    def solve(self, A: Matrix, b: Array, tolerance: float = 0.0) -> Array:
        if A is not self._matrix:
            self.forget()
            self._matrix, self._prepared = A, _factorize(A)
        if self._prepared is not None:
            with suppress(ConvergenceError):
                return _refined(A, b, *self._prepared, tolerance)
            self._prepared = None
        return self._fallback.solve(A, b, tolerance)


def _factorize(A: Matrix) -> tuple[Array, Inverse] | None:
    """The scale of the unknowns, and the inverse of a nearby matrix."""
    empty = A.diagonal() == 0
    if not empty.any():
        return None
    scale = diagonal_scale(A)
    # A multiplier that constrains other multipliers, as a mean pressure does, counts as positive again.
    second = empty & (abs(A) @ ~empty == 0)
    if second.any():
        largest = abs(A[second]).multiply(scale).max(axis=1).toarray().ravel()
        scale[second] = 1 / np.where(largest > 0, largest, 1.0)
    scaling, shift = sparse.diags_array(scale), sparse.diags_array(_SHIFT * (2.0 * second - empty))
    nearby, dense = sparse.csr_array(scaling @ A @ scaling + shift), np.flatnonzero(second)
    try:
        inverse = _around_dense_rows(nearby, dense) if 0 < len(dense) <= _MOST_DENSE_ROWS else _lu(nearby)
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return scale, lambda b: scale * inverse(scale * b)


def _lu(A: Matrix) -> Inverse:
    from scipy.sparse.linalg import splu

    return splu(A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _around_dense_rows(A: Matrix, dense: Indices) -> Inverse:
    """A full row and column would mislead the ordering. So only their largest entry is factorised.

    The rest is a product U V of low rank, which Woodbury's formula puts back.
    """
    rows, columns, each = A[dense].toarray(), A[:, dense].toarray(), np.arange(len(dense))
    largest = np.abs(rows).argmax(axis=1)
    rows[each, largest] = columns[largest, each] = rows[:, dense] = columns[dense] = 0
    units = sparse.eye_array(A.shape[0], format="csr")[dense].toarray()
    U, V = np.hstack([units.T, columns]), np.vstack([rows, units])
    thin = _lu(A - sparse.csr_array(U) @ sparse.csr_array(V))
    images = thin(U)
    correction = np.linalg.solve(np.eye(len(V)) + V @ images, V)

    def inverse(b: Array) -> Array:
        x = thin(b)
        return x - images @ (correction @ x)

    return inverse


def _refined(A: Matrix, b: Array, scale: Array, inverse: Inverse, tolerance: float) -> Array:
    x, residual = np.zeros(len(b)), b
    left = size = length(scale * b)
    while left > max(tolerance, 1e-15) * size:
        x += inverse(residual)
        residual, before = b - A @ x, left
        left = length(scale * residual)
        if not left < before / 2:
            break
    round_off = min(1e-13 * (size + length(x / scale)), 1e-6 * size)
    if not left <= tolerance * size + round_off:
        raise ConvergenceError("iterative refinement has stalled")
    return x
