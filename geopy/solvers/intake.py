"""How a solver takes in its arguments, and how it knows a matrix that it has seen before."""

from collections.abc import Callable

import numpy as np

from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import checked_matrix, checked_vector
from geopy._base.real_numbers import real_if_round_off
from geopy.errors import ConvergenceError
from geopy.solvers.operators import Linear, matrix_of
from geopy.solvers.scaling import require_square
from geopy.solvers.sums import product

_SAMPLES = 256  # of the entries of a matrix: enough to notice a change of a large part of them


class Intake:
    """Converts the matrices of one solver. One that comes again gives the same object, as reuse needs."""

    def __init__(self) -> None:
        self._last_copy: Matrix | None = None

    def matrix(self, A: object) -> Matrix:
        A = matrix_of(A)
        matrix = checked_matrix("the matrix", A, allow_complex=True)
        require_square(matrix)
        if matrix is A:
            return matrix
        if self._last_copy is None or not _are_equal(matrix, self._last_copy):
            self._last_copy = matrix
        return self._last_copy


def _are_equal(A: Matrix, B: Matrix) -> bool:
    return all(map(np.array_equal, (A.data, A.indices, A.indptr), (B.data, B.indices, B.indptr)))


def checked_load(b: object, A: Linear) -> Array:
    """One that is not finite is a ConvergenceError, after which a time stepper tries a shorter step."""
    load = checked_vector("the right-hand side", b, A.shape[0], allow_complex=True)
    if not np.isfinite(load).all():
        raise ConvergenceError("the right-hand side holds NaN or infinity")
    return load_for(A, load)


def load_for(A: Linear, load: Array) -> Array:
    """A complex matrix gets a complex load. With a real one, round-off does not make the solution complex."""
    return load.astype(complex, copy=False) if is_complex(A) else real_if_round_off(load)


class Fingerprint:
    """Tells whether a matrix is the same object as an earlier one, and has not been changed in place."""

    def __init__(self, A: Matrix, summary: Callable[[Matrix], Array]) -> None:
        self._matrix = A
        self._summary = summary
        self._expected = summary(A)

    def matches(self, A: Matrix) -> bool:
        return A is self._matrix and np.array_equal(self._summary(A), self._expected)


def all_entries(A: Matrix) -> Array:
    """The product with an irregular vector. It costs little beside a solve with full factors."""
    return product(A, np.random.default_rng(0).uniform(1, 2, A.shape[1]))


def some_entries(A: Matrix) -> Array:
    """A sample. An iteration uses the matrix itself, so other changes only slow it down."""
    stride = len(A.data) // _SAMPLES + 1
    return A.data[::stride].copy()
