"""Sums, products and diagonals, of matrices and of operators alike."""

import numpy as np

from geopy._base.arrays import Array
from geopy.solvers import sparse_sums
from geopy.solvers.operators import Linear, Operator, matrix_of
from geopy.solvers.shared import SharedMatrix

_ROW_OVER_DIAGONAL = 3.0  # as in the stiffness matrices of splines


def weighted_sum(A: Linear, B: Linear, a: float = 1.0, b: float = 1.0) -> Linear:
    """a A + b B. It is an operator if both are, and shared if one is."""
    if isinstance(A, SharedMatrix):
        return A.plus(B, a, b)
    if isinstance(B, SharedMatrix):
        return B.plus(A, b, a)
    if isinstance(A, Operator) and isinstance(B, Operator):
        return a * A + b * B
    return sparse_sums.sum_of_matrices(matrix_of(A), matrix_of(B), a, b)


def product(A: Linear, x: Array) -> Array:
    """A x."""
    return A @ x if isinstance(A, Operator) else sparse_sums.product(A, x)


def scaled_product(A: Linear, x: Array, scale: Array, out: Array) -> None:
    """out = scale · A x."""
    if isinstance(A, Operator):
        np.multiply(scale, A @ x, out=out)
    else:
        sparse_sums.scaled_product(A, x, scale, out)


def diagonal_of(A: Linear) -> Array:
    """The diagonal of a square matrix; that of an operator only roughly."""
    return A.diagonal() if isinstance(A, Operator) else sparse_sums.diagonal_of(A)


def row_sizes(A: Linear) -> Array:
    """The sum of the sizes of the entries in each row; for an operator only roughly."""
    return _ROW_OVER_DIAGONAL * A.row_sizes() if isinstance(A, Operator) else abs(A).sum(axis=1)
