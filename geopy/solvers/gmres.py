"""GMRES with a preconditioner on the right, and the incomplete factorisation that usually serves as one."""

import math
from collections.abc import Callable

import numpy as np

from geopy import _kernels
from geopy._typing import Array, Matrix
from geopy.errors import ConvergenceError

Preconditioner = Callable[[Array], Array]

_RESTART = 50


def incomplete_lu(A: Matrix) -> Preconditioner:
    """ILU(0): Gaussian elimination that keeps only the entries which A itself has.

    Where penalised sides meet, it can go unstable, which negative pivots show. GMRES copes with a few. More
    are cured by a slightly heavier diagonal, unless the matrix really is indefinite.
    """
    factors, diagonal = np.empty(A.nnz), np.empty(A.shape[0], A.indptr.dtype)
    for shift, most_negative in ((0.0, 4), (0.003, 4), (0.03, 4), (0.0, A.shape[0])):
        if _kernels.krylov.incomplete_lu(
            (A.indptr, A.indices, A.data), shift, most_negative, factors, diagonal
        ):
            return lambda b: _kernels.krylov.substitute(A.indptr, A.indices, factors, diagonal, b)
    raise ConvergenceError("the incomplete factorisation met a zero pivot")


def gmres(
    A: Matrix,
    b: Array,
    scale: Array,
    preconditioner: Preconditioner,
    tolerance: float,
    keep_going: Callable[[int, float], bool],
) -> tuple[Array, int]:
    """Reduce ‖scale·(b − A x)‖ by ``tolerance``: x, and the number of iterations.

    Before each one, ``keep_going`` gets their number so far, and the share of the digits gained.
    """
    kernels, x, residual, iterations = _kernels.krylov, np.zeros(len(b)), scale * b, 0
    first = start = length(residual)
    goal = tolerance * first
    while start > goal:
        basis, directions = np.empty((_RESTART + 1, len(b))), list[Array]()
        triangle, rotations = np.zeros((_RESTART, _RESTART + 1)), np.empty((_RESTART, 2))
        projected, left = np.zeros(_RESTART + 1), start
        basis[0], projected[0] = residual / start, start
        while left > goal and (k := len(directions)) < _RESTART:
            if not keep_going(iterations, math.log(left / first, tolerance)):
                raise ConvergenceError(f"GMRES reached only {left / first:.1e} in {iterations} iterations")
            directions.append(preconditioner(basis[k] / scale))
            kernels.scaled_product(A.indptr, A.indices, A.data, directions[k], scale, basis[k + 1])
            kernels.arnoldi_step(basis, k, triangle, rotations, projected)
            iterations, left = iterations + 1, abs(float(projected[k + 1]))
        if left < 0.9 * start:
            k = len(directions)
            for weight, direction in zip(np.linalg.solve(triangle[:k, :k].T, projected[:k]), directions):
                x += weight * direction
            residual = scale * (b - A @ x)
        before, start = start, length(residual)
        round_off = min(1e-14 * length(x / scale), 1e-5 * first)  # a singular matrix makes x huge
        if left <= goal and start <= 2 * goal + round_off:
            break
        if not start < 0.9 * before:
            raise ConvergenceError(f"GMRES stalled after {iterations} iterations")
    return x, iterations


def length(x: Array) -> float:
    """The Euclidean norm, without BLAS, whose threads cost more than they gain here."""
    return float(np.einsum("i,i", x, x)) ** 0.5
