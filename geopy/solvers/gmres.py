"""GMRES with a preconditioner on the right, and the incomplete factorisation that usually serves as one."""

from collections.abc import Callable

import numpy as np

from geopy import _kernels
from geopy._typing import Array, Matrix
from geopy.errors import ConvergenceError

Preconditioner = Callable[[Array], Array]

_RESTART = 50


def incomplete_lu(A: Matrix) -> Preconditioner:
    """ILU(0): Gaussian elimination that keeps only the entries which A itself has."""
    factors, diagonal = np.empty(A.nnz), np.empty(A.shape[0], A.indptr.dtype)
    if not _kernels.krylov.incomplete_lu(A.indptr, A.indices, A.data, factors, diagonal):
        raise ConvergenceError("the incomplete factorisation met a zero pivot")
    return lambda b: _kernels.krylov.substitute(A.indptr, A.indices, factors, diagonal, b)


def gmres(
    A: Matrix,
    b: Array,
    scale: Array,
    preconditioner: Preconditioner,
    tolerance: float,
    budget: Callable[[int], bool],
) -> tuple[Array, int]:
    """Reduce ‖scale·(b − A x)‖ by ``tolerance``, while ``budget(iterations)`` allows: x and the iterations."""
    x, residual, iterations = np.zeros(len(b)), scale * b, 0
    goal = tolerance * length(residual)
    while (start := length(residual)) > goal:
        basis, directions = np.empty((_RESTART + 1, len(b))), []
        triangle, rotations = np.zeros((_RESTART, _RESTART + 1)), np.empty((_RESTART, 2))
        projected = np.zeros(_RESTART + 1)
        basis[0], projected[0] = residual / start, start
        for k in range(_RESTART):
            if not budget(iterations):
                reached = abs(projected[k]) / goal * tolerance
                raise ConvergenceError(
                    f"GMRES reached only {reached:.1e} of {tolerance:.1e} in {iterations} steps"
                )
            directions.append(preconditioner(basis[k] / scale))
            np.multiply(A @ directions[k], scale, out=basis[k + 1])
            _kernels.krylov.arnoldi_step(basis, k, triangle, rotations, projected)
            iterations += 1
            if not abs(projected[k + 1]) > goal:
                break
        if not abs(projected[k + 1]) < 0.9 * start:
            raise ConvergenceError(f"GMRES stalled after {iterations} steps")
        for weight, direction in zip(
            np.linalg.solve(triangle[: k + 1, : k + 1].T, projected[: k + 1]), directions
        ):
            x += weight * direction
        residual = scale * (b - A @ x)
        if abs(projected[k + 1]) <= goal and length(residual) <= 2 * goal + 1e-14 * length(x / scale):
            break  # the second term is what round-off leaves
        if not length(residual) < 0.9 * start:
            raise ConvergenceError(f"GMRES stalled after {iterations} steps")
    return x, iterations


def length(x: Array) -> float:
    """The Euclidean norm, without BLAS, whose threads cost more than they gain here."""
    return float(np.einsum("i,i", x, x)) ** 0.5
