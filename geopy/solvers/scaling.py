"""Diagonal scaling, by which the solvers' tolerances do not depend on the units of the unknowns."""

import numpy as np

from geopy._base.arrays import Array, Mask, Matrix
from geopy.errors import ConvergenceError, InputError
from geopy.solvers.sums import diagonal_of


def require_square(A: Matrix) -> None:
    """Call it before a kernel gets the matrix: kernels do not check their indices."""
    if A.shape[0] != A.shape[1]:
        raise InputError(f"a linear solver needs a square matrix, not one of the shape {A.shape}")


def diagonal_scale(A: Matrix) -> Array:
    """Scaling rows and columns by it brings the diagonal to 1, and rows without a diagonal to size 1."""
    require_square(A)
    diagonal = np.abs(diagonal_of(A))
    if not np.isfinite(diagonal).all():  # the scale 0 would hide the residual of such a row
        raise ConvergenceError("the matrix holds NaN or infinity")
    missing = diagonal == 0
    diagonal[missing] = 1  # for now
    scale = 1 / np.sqrt(diagonal)

    if missing.any():
        known_scale = np.where(missing, 0, scale)
        scale[missing] = row_scale(A, missing, known_scale)
    return scale


def row_scale(A: Matrix, rows: Mask, column_scale: Array) -> Array:
    """The factors that bring the largest entry of some rows to 1, once the columns are scaled."""
    sizes = abs(A[rows]).multiply(column_scale)
    largest = sizes.max(axis=1).toarray().ravel()
    return 1 / np.where(largest > 0, largest, 1.0)
