"""Restarted GMRES with a preconditioner on the right.

A *cycle* builds an orthonormal basis from the residual, one vector per iteration, and then adds to x the
combination that leaves the least residual. Rows are scaled, so every residual here is scale·(b − A x).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array
from geopy._base.complex_numbers import is_complex
from geopy.errors import ConvergenceError
from geopy.solvers.complex_krylov import ComplexKrylovSpace
from geopy.solvers.operators import Linear
from geopy.solvers.sums import scaled_product

Budget = Callable[[int, float], bool]  # whether to go on, from the iterations done and the progress
Inverse = Callable[[Array], Array]  # from b to A⁻¹ b
Preconditioner = Callable[[Array, Array], None]  # from scale·b, it writes a guess at A⁻¹ b into an array

_RESTART = 50  # the iterations of a cycle; each keeps two more vectors in memory
_STALLED = 0.9  # a cycle that leaves this share of its residual has failed

# A cycle only estimates its residual, and round-off may make the true one larger.
_ROUND_OFF = 1e-14  # of the size of x
_GENEROUS_ROUND_OFF = 1e-10  # of what a cycle adds to x; for a goal above it, the estimate is trusted
_MOST_ROUND_OFF = 1e-5  # of the load; without this limit, the huge x of a singular matrix would pass

_LEAST_SQUARES = 1e-280  # a smaller sum may have lost terms to underflow


class GmresResult(NamedTuple):
    """The solution ``x``, and the number of ``iterations`` in all cycles."""

    x: Array
    iterations: int


def gmres(
    A: Linear,
    b: Array,
    scale: Array,
    preconditioner: Preconditioner,
    tolerance: float,
    keep_going: Budget,
) -> GmresResult:
    """Reduce ‖scale·(b − A x)‖ by ``tolerance``, starting from x = 0.

    Before each iteration, ``keep_going`` gets their number so far, and the share of the digits gained. For
    a real matrix, the two parts of a complex b are two loads, which cost little more than one.
    """
    x = np.zeros(len(b), b.dtype)
    krylov = (ComplexKrylovSpace if is_complex(A) else _KrylovSpace)(A, b, scale, preconditioner)
    load = length(krylov.residual)
    goal = tolerance * load
    if not math.isfinite(goal):
        raise ConvergenceError("GMRES met NaN or infinity in the system")

    iterations = 0
    remaining = load
    while remaining > goal:
        before = remaining
        estimate = remaining
        krylov.restart(remaining)
        while estimate > goal and krylov.dimension < krylov.capacity:
            reduction = estimate / load
            if not keep_going(iterations, math.log(reduction, tolerance)):
                raise ConvergenceError(f"GMRES reached only {reduction:.1e} in {iterations} iterations")
            estimate = krylov.extend()
            iterations += 1

        seems_converged = estimate <= goal
        if estimate < _STALLED * before:
            added = krylov.add_best_combination(x)
            if seems_converged and _GENEROUS_ROUND_OFF * added < goal * scale.min():
                break  # this saves the product with A that the true residual takes
            krylov.compute_residual(x)
            remaining = length(krylov.residual)

        if seems_converged and _is_round_off(remaining - 2 * goal, x, scale, load):
            break
        if not remaining < _STALLED * before:
            raise ConvergenceError(f"GMRES stalled after {iterations} iterations")
    return GmresResult(x, iterations)


def _is_round_off(excess: float, x: Array, scale: Array, load: float) -> bool:
    """Whether round-off explains that the true residual is too large by ``excess``."""
    if excess <= 0:
        return True
    return excess <= min(_ROUND_OFF * length(x / scale), _MOST_ROUND_OFF * load)


class _KrylovSpace:
    """The vectors of a cycle, and the small least-squares problem for their best combination.

    The kernels see a complex vector as a real one of twice the length.
    """

    capacity = _RESTART

    def __init__(self, A: Linear, b: Array, scale: Array, preconditioner: Preconditioner) -> None:
        self._matrix = A
        self._load = b
        self._scale = scale
        self._preconditioner = preconditioner

        vectors = np.empty((2, _RESTART + 1, len(b)), b.dtype)  # only rows in use take up memory
        self._basis = vectors[0]
        self._directions = vectors[1]  # the preconditioner's image of each vector of the basis
        self._real_basis = self._basis.view(float)

        # Givens rotations keep the least-squares problem triangular. Its right-hand side is the residual,
        # projected on the basis and rotated likewise.
        self._triangle = np.empty((_RESTART, _RESTART + 1))
        self._rotations = np.empty((_RESTART, 2))
        self._projected = np.empty(_RESTART + 1)

        self.dimension = 0
        self.residual = self._basis[0]  # until ``restart`` makes it the first vector of the basis
        np.multiply(scale, b, out=self.residual)

    def restart(self, norm: float) -> None:
        """Begin a cycle from the residual, which has this norm."""
        self._real_basis[0] /= norm
        self._projected[0] = norm
        self.dimension = 0

    def extend(self) -> float:
        """Add a vector, and return the norm of the residual that the best combination would now leave."""
        k = self.dimension
        self._preconditioner(self._basis[k], self._directions[k])
        scaled_product(self._matrix, self._directions[k], self._scale, self._basis[k + 1])
        _kernels.krylov.arnoldi_step(self._real_basis, k, self._triangle, self._rotations, self._projected)
        self.dimension = k + 1
        return abs(self._projected.item(k + 1))

    def add_best_combination(self, x: Array) -> float:
        """Improve x in place, and return the norm of all the terms that were added to it."""
        directions = self._directions[: self.dimension].view(float)
        return _kernels.krylov.combine(self._triangle, self._projected, directions, x.view(float)) ** 0.5

    def compute_residual(self, x: Array) -> None:
        """Set ``residual`` to that of x, which ends the cycle."""
        scaled_product(self._matrix, x, self._scale, self.residual)
        np.subtract(self._scale * self._load, self.residual, out=self.residual)


def length(x: Array) -> float:
    """The Euclidean norm, without BLAS, whose threads cost more than they gain here."""
    real = x.view(float) if x.dtype == complex else np.ascontiguousarray(x, dtype=float)
    squares = _kernels.pointwise.sum_of_squares(real)
    if _LEAST_SQUARES < squares < math.inf:
        return squares**0.5

    # A length of 0 or infinity would make x = 0 pass for a solution.
    largest = float(np.abs(real).max(initial=0))
    if not 0 < largest < math.inf:
        return largest
    return largest * _kernels.pointwise.sum_of_squares(real / largest) ** 0.5
