"""The inner loops of the iterative solver, for CSR matrices with ascending columns."""

import numpy as np

from geopy._kernels._jit import kernel
from geopy._typing import Array, Indices


@kernel()
def incomplete_lu(
    indptr: Indices, indices: Indices, data: Array, shift: float
) -> tuple[Array, Indices, bool]:
    """ILU(0) of A + shift·diag(A): the factors, with inverted pivots; where those stand; whether all are positive."""
    n = len(indptr) - 1
    factors, diagonal, row = np.empty(len(data), np.float64), np.zeros(n, indptr.dtype), np.zeros(n)
    for i in range(n):
        start, end = np.uint64(indptr[i]), np.uint64(indptr[i + 1])
        for k in range(start, end):
            row[np.uint64(indices[k])] = data[k]
        row[i] *= 1.0 + shift
        k = start
        while k < end and indices[k] < i:
            j = np.uint64(indices[k])
            row[j] *= factors[diagonal[j]]
            multiplier = row[j]
            # Fill lands in places of ``row`` that are overwritten before they are read.
            for m in range(np.uint64(diagonal[j] + 1), np.uint64(indptr[j + 1])):
                row[np.uint64(indices[m])] -= multiplier * factors[m]
            k += np.uint64(1)
        if k == end or indices[k] != i or not row[i] > 0.0:
            return factors, diagonal, False
        diagonal[i], row[i] = k, 1.0 / row[i]
        for k in range(start, end):
            factors[k] = row[np.uint64(indices[k])]
    return factors, diagonal, True


@kernel()
def substitute(indptr: Indices, indices: Indices, factors: Array, diagonal: Indices, b: Array) -> Array:
    """Solve L U x = b."""
    x = np.empty(len(b))
    for i in range(len(b)):
        total = b[i]
        for k in range(np.uint64(indptr[i]), np.uint64(diagonal[i])):
            total -= factors[k] * x[np.uint64(indices[k])]
        x[i] = total
    for i in range(len(b) - 1, -1, -1):
        total = x[i]
        for k in range(np.uint64(diagonal[i] + 1), np.uint64(indptr[i + 1])):
            total -= factors[k] * x[np.uint64(indices[k])]
        x[i] = total * factors[diagonal[i]]
    return x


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


@kernel()
def widest_front(indptr: Indices, indices: Indices) -> int:
    """The largest set of unknowns at one distance from a first one: roughly the size of a separator."""
    n = len(indptr) - 1
    seen, queue, tail, widest = np.zeros(n, np.bool_), np.empty(n, np.int64), 0, 0
    for seed in range(n):
        if not seen[seed]:
            seen[seed], queue[tail], head, tail = True, seed, tail, tail + 1
            while head < tail:
                front = tail
                widest = max(widest, front - head)
                for i in queue[head:front]:
                    for j in indices[indptr[i] : indptr[i + 1]]:
                        if not seen[j]:
                            seen[j], queue[tail], tail = True, j, tail + 1
                head = front
    return widest
