"""GMRES with a preconditioner on the right."""

import math
from collections.abc import Callable

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy.errors import ConvergenceError
from geopy.solvers.sums import scaled_product

Budget = Callable[[int, float], bool]
Inverse = Callable[[Array], Array]
Preconditioner = Callable[[Array, Array], None]  # from scale·b, it writes a guess at A⁻¹ b into an array

_RESTART = 50


def gmres(
    A: Matrix,
    b: Array,
    scale: Array,
    preconditioner: Preconditioner,
    tolerance: float,
    keep_going: Budget,
) -> tuple[Array, int]:
    """Reduce ‖scale·(b − A x)‖ by ``tolerance``: x, and the number of iterations.

    Before each one, ``keep_going`` gets their number so far, and the share of the digits gained. The real and
    imaginary parts of a complex b are two loads, which cost little more than one.
    """
    kernels, x, iterations = _kernels.krylov, np.zeros(len(b), b.dtype), 0
    basis, directions = np.empty((2, _RESTART + 1, len(b)), b.dtype)  # only rows in use take up memory
    real_basis = basis.view(float)
    first = start = length(np.multiply(scale, b, out=basis[0]))
    if not math.isfinite(goal := tolerance * first):
        raise ConvergenceError("GMRES met NaN or infinity in the system")
    while start > goal:
        triangle, rotations = np.empty((_RESTART, _RESTART + 1)), np.empty((_RESTART, 2))
        projected, left, k = np.empty(_RESTART + 1), start, 0
        projected[0] = start
        real_basis[0] /= start
        while left > goal and k < _RESTART:
            if not keep_going(iterations, math.log(left / first, tolerance)):
                raise ConvergenceError(f"GMRES reached only {left / first:.1e} in {iterations} iterations")
            preconditioner(basis[k], directions[k])
            scaled_product(A, directions[k], scale, basis[k + 1])
            kernels.arnoldi_step(real_basis, k, triangle, rotations, projected)
            iterations, k, left = iterations + 1, k + 1, abs(projected.item(k + 1))
        before = start
        if left < 0.9 * start:
            added = kernels.combine(triangle, projected, directions[:k].view(float), x.view(float)) ** 0.5
            if left <= goal and 1e-10 * added < goal * scale.min():  # far above any round-off
                break
            scaled_product(A, x, scale, basis[0])
            start = length(np.subtract(scale * b, basis[0], out=basis[0]))
        excess = start - 2 * goal  # round-off may explain it, unless a singular matrix has made x huge
        if left <= goal and (excess <= 0 or excess <= min(1e-14 * length(x / scale), 1e-5 * first)):
            break
        if not start < 0.9 * before:
            raise ConvergenceError(f"GMRES stalled after {iterations} iterations")
    return x, iterations


def length(x: Array) -> float:
    """The Euclidean norm, without BLAS, whose threads cost more than they gain here."""
    real = x.view(float) if x.dtype == complex else np.ascontiguousarray(x, dtype=float)
    return _kernels.pointwise.sum_of_squares(real) ** 0.5
