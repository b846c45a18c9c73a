"""The inner loops of the iterative solver, for CSR matrices with ascending columns."""

import numpy as np

from geopy._kernels._jit import kernel
from geopy._typing import Array, Indices


@kernel()
def incomplete_lu(matrix: tuple, shift: float, most_negative: int, factors: Array, diagonal: Indices) -> bool:
    """ILU(0) of A + shift·diag(A), with inverted pivots at ``diagonal``.

    It returns False on a zero pivot, or on too many negative ones.
    It runs backwards: a hierarchical basis has its finest functions last, and those need the least fill.
    """
    indptr, indices, data = matrix
    row = np.zeros(len(diagonal))
    for i in range(len(diagonal) - 1, -1, -1):
        start, end = np.uint64(indptr[i]), np.uint64(indptr[i + 1])
        for k in range(start, end):
            row[np.uint64(indices[k])] = data[k]
        row[i] *= 1.0 + shift
        at = indptr[i + 1] - 1
        while at >= indptr[i] and indices[at] > i:
            j = np.uint64(indices[at])
            row[j] *= factors[diagonal[j]]
            multiplier = row[j]
            # Fill lands in places of ``row`` that are overwritten before they are read.
            for m in range(np.uint64(indptr[j]), np.uint64(diagonal[j])):
                row[np.uint64(indices[m])] -= multiplier * factors[m]
            at -= 1
        most_negative -= row[i] < 0.0
        if at < indptr[i] or indices[at] != i or not abs(row[i]) > 0.0 or most_negative < 0:
            return False
        diagonal[i], row[i] = at, 1.0 / row[i]
        for k in range(start, end):
            factors[k] = row[np.uint64(indices[k])]
    return True


@kernel(inline=True, reorder=False)
def _row_times(values: Array, indices: Indices, start: int, end: int, x: Array) -> float:
    """Part of a row times x. Four separate sums need not wait for each other."""
    a = b = c = d = 0.0
    k, stop, one = np.uint64(start), np.uint64(end), np.uint64(1)
    while k + np.uint64(3) < stop:
        a, k = a + values[k] * x[np.uint32(indices[k])], k + one
        b, k = b + values[k] * x[np.uint32(indices[k])], k + one
        c, k = c + values[k] * x[np.uint32(indices[k])], k + one
        d, k = d + values[k] * x[np.uint32(indices[k])], k + one
    while k < stop:
        a, k = a + values[k] * x[np.uint32(indices[k])], k + one
    return (a + b) + (c + d)


@kernel(reorder=False)
def substitute(indptr: Indices, indices: Indices, factors: Array, diagonal: Indices, b: Array) -> Array:
    """Solve with the two triangular factors."""
    x = np.empty(len(b))
    for i in range(len(b) - 1, -1, -1):
        x[i] = b[i] - _row_times(factors, indices, diagonal[i] + 1, indptr[i + 1], x)
    for i in range(len(b)):
        x[i] = (x[i] - _row_times(factors, indices, indptr[i], diagonal[i], x)) * factors[diagonal[i]]
    return x


@kernel(reorder=False)
def scaled_product(
    indptr: Indices, indices: Indices, data: Array, x: Array, scale: Array, out: Array
) -> None:
    for i in range(len(out)):
        out[i] = scale[i] * _row_times(data, indices, indptr[i], indptr[i + 1], x)


@kernel()
def arnoldi_step(basis: Array, k: int, triangle: Array, rotations: Array, residual: Array) -> None:
    """Make ``basis[k + 1]`` orthonormal to the rows before it, and extend GMRES' least-squares problem."""
    new, column = basis[k + 1], triangle[k]
    for j in range(k + 2):
        old, product = basis[j], 0.0
        for i in range(len(new)):
            product += old[i] * new[i]
        if j <= k:
            column[j] = product
            for i in range(len(new)):
                new[i] -= product * old[i]
        else:
            column[j] = np.sqrt(product)
            for i in range(len(new)):
                new[i] /= column[j]
    length = 0.0
    for j in range(k + 1):
        if j == k:
            length = np.hypot(column[k], column[k + 1])
            rotations[k, 0], rotations[k, 1] = column[k] / length, column[k + 1] / length
        c, s = rotations[j, 0], rotations[j, 1]
        column[j], column[j + 1] = c * column[j] + s * column[j + 1], c * column[j + 1] - s * column[j]
    residual[k], residual[k + 1] = rotations[k, 0] * residual[k], -rotations[k, 1] * residual[k]
