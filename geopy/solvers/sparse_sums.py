"""Sums, products and diagonals of sparse matrices, quicker than SciPy's where the sparsity stays."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from geopy import _kernels
from geopy._base.arrays import Array, Matrix
from geopy._base.complex_numbers import is_complex
from geopy._base.conversion import alias_of, checked_floats, tidied
from geopy._base.parallel import ordered_map
from geopy._base.sparse_rows import with_data

_ENTRIES_PER_TASK = 1_000_000  # the smallest part of a product that is handed to a thread


def sum_of_matrices(A: Matrix, B: Matrix, a: float = 1.0, b: float = 1.0) -> Matrix:
    """a A + b B. If one fits into the sparsity of the other, the sum shares those indices and is quick."""
    if A.format == B.format == "csr" and A.shape == B.shape:
        if len(B.data) > len(A.data):
            return sum_of_matrices(B, A, b, a)
        first = (A.indptr, A.indices, A.data)
        second = (B.indptr, B.indices, B.data)
        data = np.empty(len(A.data))

        # Each kernel returns False if the sparsity is not as it needs it: the same, or within that of A.
        same_size = len(A.data) == len(B.data)
        if same_size and _kernels.sparse_rows.add_alike(first, second, (float(a), float(b)), data):
            return with_data(A, data)

        np.multiply(A.data, a, out=data)
        if _kernels.sparse_rows.add_within((A.indptr, A.indices, data), float(b), second):
            return with_data(A, data)
    return tidied((a * A + b * B).tocsr())


def block_matrix(blocks: Mapping[tuple[int, int], Matrix], count: int) -> Matrix:
    """From some of count × count square blocks, by row and column. With empty ones, SciPy need not sort."""
    if count == 1:
        return blocks[0, 0]
    empty = sparse.csr_array(next(iter(blocks.values())).shape)
    rows = [[blocks.get((row, column), empty) for column in range(count)] for row in range(count)]
    return tidied(sparse.block_array(rows, format="csr"))


def product(A: Matrix, x: Array) -> Array:
    """A x."""
    if A.format != "csr" or np.shape(x) != A.shape[1:] or is_complex(A) or np.iscomplexobj(x):
        return A @ x
    out = np.empty(A.shape[0])
    scaled_product(A, checked_floats("x", x), _ones(len(out)), out)
    return out


@lru_cache(8)
def _ones(n: int) -> Array:
    return np.ones(n)


def scaled_product(A: Matrix, x: Array, scale: Array, out: Array) -> None:
    """out = scale · A x for a CSR matrix. Threads share the rows of a large one."""
    ntasks = len(A.data) // _ENTRIES_PER_TASK
    if ntasks < 2:
        _kernels.krylov.scaled_product((A.indptr, A.indices, A.data), x, scale, out)
        return

    def multiply(rows: slice) -> None:
        part = (A.indptr[rows.start : rows.stop + 1], A.indices, A.data)
        _kernels.krylov.scaled_product(part, x, scale[rows], out[rows])

    cuts = [len(out) * k // ntasks for k in range(ntasks + 1)]
    tasks = [slice(start, stop) for start, stop in pairwise(cuts)]
    list(ordered_map(multiply, tasks))  # the list waits for all of them


def diagonal_of(A: Matrix) -> Array:
    """The diagonal of a square matrix."""
    if is_complex(A):
        return A.diagonal()
    if A.format == "csr" and alias_of(A).has_canonical_format:  # SciPy notes its answer on the object
        return _kernels.sparse_rows.diagonal((A.indptr, A.indices, A.data))
    return A.diagonal()
