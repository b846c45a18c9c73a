"""The inner loops of the iterative solver, for CSR matrices with ascending columns.

A complex vector stands for two real ones, which then share one pass over the matrix.
"""

from typing import Any

import numpy as np
from numba import float64, int64, uint32, uint64
from numba.extending import intrinsic

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel

_ONE = np.uint64(1)


@intrinsic
def _times(typing: Any, real: Any, number: Any) -> Any:
    """A real times a real or a complex number. Numba would make both complex, at twice the cost."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor, result = arguments
        if number == float64:
            return builder.fmul(factor, result)
        for part in range(2):
            result = builder.insert_value(
                result, builder.fmul(factor, builder.extract_value(result, part)), part
            )
        return result

    return number(float64, number), generate


@kernel(reorder=False)
def partners(matrix: tuple, scale: Array, least: float) -> Indices:
    """For each row, the last column in which the scaled matrix exceeds ``least`` off the diagonal, or −1."""
    (indptr, indices, data), partner = matrix, np.empty(len(scale), np.int64)
    for i in range(len(scale)):
        partner[i], limit = -1, least / scale[i]
        for k in range(uint64(indptr[i]), uint64(indptr[i + 1])):
            if abs(data[k]) * scale[uint32(indices[k])] > limit and indices[k] != i:
                partner[i] = indices[k]
    return partner


@kernel(reorder=False)
def incomplete_lu(matrix: tuple, scale: Array, place: Indices, compensation: float, factors: tuple) -> None:
    """ILU(0) of the scaled matrix, in which unknown i is number ``place[i]`` of the elimination.

    Step k has its part of L between ``lower[k]`` and ``lower[k + 1]``, and that of U between
    ``upper[k + 1]`` and ``upper[k]``. The pivots are inverted, and so infinite where they were zero.
    """
    (indptr, indices, data), (order, lower, upper, columns, values, pivots) = matrix, factors
    row, sums, early, late = np.zeros(len(order)), np.empty(len(order)), lower[0], upper[0]
    for step in range(len(order)):
        i, dropped = order[step], 0.0
        row[i], factor, first_early, last = 0.0, scale[i], early, -1
        for back in range(indptr[i + 1] - indptr[i]):
            k = uint64(indptr[i + 1] - 1 - back)
            j = uint32(indices[k])
            when, entry = int64(place[j]), factor * data[k] * scale[j]
            row[j], dropped = entry, dropped + entry
            if when > step:
                late -= _ONE
                columns[late] = j
            elif when < step:
                at, early = early, early + _ONE
                while when < last and at > first_early and place[columns[at - _ONE]] > when:
                    columns[at], at = columns[at - _ONE], at - _ONE
                columns[at], last = j, max(last, when)
        for k in range(lower[step], early):
            done, entry = uint64(place[columns[k]]), row[columns[k]]
            values[k] = multiplier = entry * pivots[done]
            dropped -= entry + multiplier * sums[done]
            # Fill lands in places of ``row`` that are overwritten before they are read.
            for m in range(upper[done + _ONE], upper[done]):
                row[columns[m]] -= multiplier * values[m]
        total = 0.0
        for k in range(late, upper[step]):
            values[k] = row[columns[k]]
            total += values[k]
        pivots[step] = 1.0 / (row[i] + compensation * abs(dropped - total - row[i]))
        lower[step + 1], upper[step + 1], sums[step] = early, late, total


@kernel(inline=True, reorder=False)
def _row_times(values: Array, indices: Indices, start: int, end: int, x: Array) -> float:
    """Part of a row times x. Four separate sums need not wait for each other."""
    a = b = c = d = 0.0
    k, stop = uint64(start), uint64(end)
    while k + uint64(3) < stop:
        a, k = a + _times(values[k], x[uint32(indices[k])]), k + _ONE
        b, k = b + _times(values[k], x[uint32(indices[k])]), k + _ONE
        c, k = c + _times(values[k], x[uint32(indices[k])]), k + _ONE
        d, k = d + _times(values[k], x[uint32(indices[k])]), k + _ONE
    while k < stop:
        a, k = a + _times(values[k], x[uint32(indices[k])]), k + _ONE
    return (a + b) + (c + d)


@kernel(reorder=False)
def substitute(factors: tuple, scale: Array, b: Array, x: Array) -> None:
    """x = scale · U⁻¹ L⁻¹ b."""
    order, lower, upper, columns, values, pivots = factors
    for step in range(len(b)):
        x[order[step]] = b[order[step]] - _row_times(values, columns, lower[step], lower[step + 1], x)
    for back in range(len(b)):
        step = uint64(len(b) - 1 - back)
        rest = _row_times(values, columns, upper[step + _ONE], upper[step], x)
        x[order[step]] = _times(pivots[step], x[order[step]] - rest)
    for i in range(len(b)):
        x[i] = _times(scale[i], x[i])


@kernel(reorder=False)
def scaled_product(matrix: tuple, x: Array, scale: Array, out: Array) -> None:
    indptr, indices, data = matrix
    for i in range(len(out)):
        out[i] = _times(scale[i], _row_times(data, indices, indptr[i], indptr[i + 1], x))


@kernel()
def combine(triangle: Array, residual: Array, directions: Array, x: Array) -> float:
    """Add to x the combination of the directions that solves GMRES' least-squares problem.

    It returns the sum of the squares of all that it added, by which round-off can be judged.
    """
    squares = 0.0
    for k in range(len(directions) - 1, -1, -1):
        weight = residual[k] / triangle[k, k]
        for j in range(k):
            residual[j] -= weight * triangle[k, j]
        for i in range(len(x)):
            x[i] += weight * directions[k, i]
            squares += (weight * directions[k, i]) * (weight * directions[k, i])
    return squares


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
            column[j], reciprocal = np.sqrt(product), 1.0 / np.sqrt(product)
            for i in range(len(new)):
                new[i] *= reciprocal
    length = 0.0
    for j in range(k + 1):
        if j == k:
            length = np.hypot(column[k], column[k + 1])
            rotations[k, 0], rotations[k, 1] = column[k] / length, column[k + 1] / length
        c, s = rotations[j, 0], rotations[j, 1]
        column[j], column[j + 1] = c * column[j] + s * column[j + 1], c * column[j + 1] - s * column[j]
    residual[k], residual[k + 1] = rotations[k, 0] * residual[k], -rotations[k, 1] * residual[k]
