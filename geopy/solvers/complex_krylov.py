"""A cycle of GMRES for a complex matrix. Waves make it indefinite, and then only long cycles converge."""

import math
from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array, Matrix

_LONGEST_CYCLE = 600
_SHORTEST_CYCLE = 50
_MOST_BYTES = 2e9  # of the basis, unless the shortest cycle needs more
_CANCELLED = 0.5  # a vector that orthogonalisation shrinks to this share is orthogonalised once more


class ComplexKrylovSpace:
    """The members are those of the real Krylov space. It keeps no images of its basis, to save memory."""

    def __init__(
        self, A: Matrix, b: Array, scale: Array, preconditioner: Callable[[Array, Array], None]
    ) -> None:
        self._matrix = A
        self._load = b
        self._scale = scale
        self._preconditioner = preconditioner

        self.capacity = int(np.clip(_MOST_BYTES / b.nbytes, _SHORTEST_CYCLE, _LONGEST_CYCLE))
        self._basis = np.empty((self.capacity + 1, len(b)), complex)  # only rows in use take up memory
        self._triangle = np.zeros((self.capacity, self.capacity), complex)
        self._projected = np.zeros(self.capacity + 1, complex)
        self._rotations: list[tuple[complex, complex]] = []

        self.dimension = 0
        self.residual = scale * b

    def restart(self, norm: float) -> None:
        self._basis[0] = self.residual / norm
        self._projected[0] = norm
        self._rotations = []
        self.dimension = 0

    def extend(self) -> float:
        k = self.dimension
        new = self._scale * (self._matrix @ self._guess(self._basis[k]))
        column, remainder = _orthogonalize(new, self._basis[: k + 1])
        self._basis[k + 1] = new / (remainder or 1.0)

        for i, (cosine, sine) in enumerate(self._rotations):
            upper = column[i]
            column[i] = cosine.conjugate() * upper + sine * column[i + 1]
            column[i + 1] = cosine * column[i + 1] - sine * upper
        pivot = math.hypot(abs(column[k]), remainder)
        if not 0 < pivot < math.inf:
            return math.nan  # the matrix or the preconditioner is singular, and the cycle has failed
        cosine = column[k] / pivot
        sine = remainder / pivot
        self._rotations.append((cosine, sine))
        column[k] = pivot

        self._triangle[: k + 1, k] = column
        self._projected[k + 1] = -sine * self._projected[k]
        self._projected[k] *= cosine.conjugate()
        self.dimension = k + 1
        return float(abs(self._projected[k + 1]))

    def add_best_combination(self, x: Array) -> float:
        """Improve x in place. The size of the terms counts as infinite, so the true residual is computed."""
        from scipy.linalg import solve_triangular

        k = self.dimension
        weights = solve_triangular(self._triangle[:k, :k], self._projected[:k])
        x += self._guess(weights @ self._basis[:k])
        return math.inf

    def compute_residual(self, x: Array) -> None:
        self.residual = self._scale * (self._load - self._matrix @ x)

    def _guess(self, scaled: Array) -> Array:
        x = np.empty_like(scaled)
        self._preconditioner(scaled, x)
        return x


def _orthogonalize(vector: Array, basis: Array) -> tuple[list[complex], float]:
    """Take the parts along the rows of ``basis`` from a vector, in place. Their weights, and what is left."""
    weights = np.zeros(len(basis), complex)
    left = float(np.linalg.norm(vector))
    for _ in range(2):
        before = left
        along = (basis @ vector.conj()).conj()
        vector -= along @ basis
        weights += along
        left = float(np.linalg.norm(vector))
        if left > _CANCELLED * before:
            break
    return weights.tolist(), left
