"""Sums, products and diagonals of sparse matrices, quicker than SciPy's where the sparsity stays."""

import numpy as np

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.parallel import ordered_map
from geopy._base.sparse_rows import with_data

_ENTRIES_PER_TASK = 1_000_000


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
    """A x."""
    if A.format != "csr" or np.shape(x) != A.shape[1:]:
        return A @ x
    out = np.empty(A.shape[0])
    scaled_product(A, np.array(x, float), np.ones(len(out)), out)
    return out


def scaled_product(A: Matrix, x: Array, scale: Array, out: Array) -> None:
    """out = scale · A x for a CSR matrix. Threads share the rows of a large one."""

    def multiply(rows: slice) -> None:
        part = A.indptr[rows.start : rows.stop + 1], A.indices, A.data
        _kernels.krylov.scaled_product(part, x, scale[rows], out[rows])

    n, parts = len(out), len(A.data) // _ENTRIES_PER_TASK
    if parts < 2:
        _kernels.krylov.scaled_product((A.indptr, A.indices, A.data), x, scale, out)
    else:
        list(ordered_map(multiply, [slice(n * k // parts, n * (k + 1) // parts) for k in range(parts)]))


def diagonal_of(A: Matrix) -> Array:
    if A.format == "csr" and A.has_canonical_format:
        return _kernels.sparse_rows.diagonal((A.indptr, A.indices, A.data))
    return A.diagonal()
