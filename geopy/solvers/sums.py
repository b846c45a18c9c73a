"""Sums of sparse matrices that keep their sparsity."""

from copy import copy

from geopy import _kernels
from geopy._typing import Matrix


def weighted_sum(A: Matrix, B: Matrix, a: float = 1.0, b: float = 1.0) -> Matrix:
    """a A + b B. If B fits into the sparsity of A, the sum shares A's index arrays and is quick to form."""
    if A.format == B.format == "csr" and A.shape == B.shape:
        total = copy(A)
        total.data = float(a) * A.data
        rows = [(each.indptr, each.indices, each.data) for each in (total, B)]
        if _kernels.sparse_rows.add_within(rows[0], float(b), rows[1]):
            return total
    return (a * A + b * B).tocsr()
