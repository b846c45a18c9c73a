"""Products of matrices in compressed-row form, without SciPy's cost per call."""

import numpy as np

from geopy._kernels._jit import kernel
from geopy._typing import Array, Indices

Rows = tuple[Indices, Indices, Array]


@kernel()
def relabel_in_range(ids: Indices, low: int, high: int) -> tuple[Indices, Indices]:
    """``np.unique(ids, return_inverse=True)`` in linear time, for ids between ``low`` and ``high``."""
    label = np.zeros(high - low + 1, np.int64)
    for i in ids:
        label[i - low] = 1
    distinct, count = np.empty(min(len(ids), len(label)), np.int64), 0
    for i in range(len(label)):
        if label[i]:
            distinct[count], label[i] = i + low, count
            count += 1
    inverse = np.empty(len(ids), np.int64)
    for k, i in enumerate(ids):
        inverse[k] = label[i - low]
    return distinct[:count], inverse


@kernel()
def multiply(left: Rows, right: Rows, ncolumns: int) -> Rows:
    """Gustavson's product. The columns of a row come in the order in which they are first met."""
    (aptr, acol, aval), (bptr, bcol, bval) = left, right
    bound = 0
    for k in acol:
        bound += bptr[k + 1] - bptr[k]
    ptr, col, val = np.zeros(len(aptr), np.int64), np.empty(bound, np.int64), np.empty(bound)
    place, count = np.zeros(ncolumns, np.int64), 0  # one past where each column was last stored
    for row in range(len(aptr) - 1):
        for a in range(aptr[row], aptr[row + 1]):
            for b in range(bptr[acol[a]], bptr[acol[a] + 1]):
                j = bcol[b]
                if place[j] <= ptr[row]:
                    col[count], val[count] = j, 0.0
                    count += 1
                    place[j] = count
                val[place[j] - 1] += aval[a] * bval[b]
        ptr[row + 1] = count
    return ptr, col[:count], val[:count]


@kernel()
def apply(matrix: Rows, x: Array, out: Array, transposed: bool) -> None:
    """Add the product with ``x`` of the matrix, or of its transpose, to ``out``."""
    ptr, col, val = matrix
    for row in range(len(ptr) - 1):
        for k in range(ptr[row], ptr[row + 1]):
            if transposed:
                out[col[k]] += val[k] * x[row]
            else:
                out[row] += val[k] * x[col[k]]


@kernel()
def add_within(target: Rows, factor: float, other: Rows) -> bool:
    """target += factor * other, for ascending columns. False if the target lacks a place for an entry."""
    (aptr, acol, aval), (bptr, bcol, bval) = target, other
    for row in range(len(aptr) - 1):
        a, end = np.uint64(aptr[row]), np.uint64(aptr[row + 1])
        for b in range(np.uint64(bptr[row]), np.uint64(bptr[row + 1])):
            while a < end and acol[a] != bcol[b]:
                a += np.uint64(1)
            if a == end:
                return False
            aval[a] += factor * bval[b]
            a += np.uint64(1)
    return True
