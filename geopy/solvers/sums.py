"""Sums, products and diagonals of sparse matrices, quicker than SciPy's where the sparsity stays."""

import numpy as np

from geopy import _kernels
from geopy._sparse_rows import with_data
from geopy._typing import Array, Matrix


def weighted_sum(A: Matrix, B: Matrix, a: float = 1.0, b: float = 1.0) -> Matrix:
    """a A + b B. If B fits into the sparsity of A, the sum shares A's index arrays and is quick to form."""
    if A.format == B.format == "csr" and A.shape == B.shape:
        kernels, data = _kernels.sparse_rows, np.empty(len(A.data))
        first, second = (A.indptr, A.indices, A.data), (B.indptr, B.indices, B.data)
        if len(A.data) == len(B.data) and kernels.add_alike(first, second, (float(a), float(b)), data):
            return with_data(A, data)
        if kernels.add_within((A.indptr, A.indices, np.multiply(A.data, a, out=data)), float(b), second):
            return with_data(A, data)
    return (a * A + b * B).tocsr()


def product(A: Matrix, x: Array) -> Array:
    if A.format != "csr":
        return A @ x
    out = np.empty(A.shape[0])
    _kernels.krylov.scaled_product((A.indptr, A.indices, A.data), np.array(x, float), np.ones(len(out)), out)
    return out


def diagonal_of(A: Matrix) -> Array:
    if A.format == "csr" and A.has_canonical_format:
        return _kernels.sparse_rows.diagonal((A.indptr, A.indices, A.data))
    return A.diagonal()
