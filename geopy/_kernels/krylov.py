"""The inner loops of the iterative solver: GMRES, and an incomplete LU factorisation to precondition it.

A ``matrix`` A is ``(indptr, indices, data)`` in CSR form, with ascending columns. The *scaled* matrix has
the entries ``scale[i] A[i, j] scale[j]``. A complex vector stands for two real ones, which then share one
pass over the matrix.

**ILU(0)** is Gaussian elimination that drops all fill: it keeps entries only where A has them. Its
``factors`` are ``(order, lower, upper, columns, values, pivots)``:

- Step k eliminates the unknown ``order[k]``, and ``pivots[k]`` is the reciprocal of its pivot.
- L and U share ``columns`` and ``values``, which L fills from the front and U from the back. The row of step
  k has its part of L from ``lower[k]`` up to ``lower[k + 1]``, and of U from ``upper[k + 1]`` up to
  ``upper[k]``. The diagonals are not among them, and the columns keep the numbers that they have in A.

**GMRES** builds an orthonormal ``basis``, one row in each iteration, and minimises the residual over it. That
is a small least-squares problem with a Hessenberg matrix, which Givens rotations keep triangular:

- ``triangle[k]`` is *column* k of the rotated matrix, and ``rotations[k]`` is (cosine, sine).
- ``residual`` is the rotated right-hand side. After iteration k, ``|residual[k + 1]|`` is the norm of the
  residual of the large system.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import float64, int64, types, uint32, uint64
from numba.extending import intrinsic

from geopy._base.arrays import Array, Indices
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel
from geopy._kernels.sparse_rows import Csr

if TYPE_CHECKING:  # Numba may move these
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

    from geopy._kernels._jit import Arguments, Intrinsic

Factors = tuple[Indices, Indices, Indices, Indices, Array, Array]

_ONE = np.uint64(1)


@intrinsic
def _times(typing: Context, real: types.Float, number: types.Number) -> Intrinsic:
    """A real times a real or a complex number. Numba would make both complex, at twice the cost."""

    def generate(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Arguments) -> ir.Value:
        factor, result = arguments
        if number == float64:
            return builder.fmul(factor, result)
        for part in range(2):  # the real one and the imaginary one
            product = builder.fmul(factor, builder.extract_value(result, part))
            result = builder.insert_value(result, product, part)
        return result

    return number(float64, number), generate


@kernel(reorder=False)
def partners(matrix: Csr, scale: Array, least: float) -> Indices:
    """For each row, the last column in which the scaled matrix exceeds ``least`` off the diagonal, or −1."""
    indptr, indices, data = matrix
    partner = empty(len(scale), np.int64)
    for row in range(len(scale)):
        limit = least / scale[row]
        partner[row] = -1
        for entry in range(uint64(indptr[row]), uint64(indptr[row + 1])):
            column = indices[entry]
            if abs(data[entry]) * scale[uint32(column)] > limit and column != row:
                partner[row] = column
    return partner


@kernel(reorder=False)
def incomplete_lu(matrix: Csr, scale: Array, place: Indices, compensation: float, factors: Factors) -> None:
    """Fill the ``factors`` with ILU(0) of the scaled matrix, in which unknown i has the step ``place[i]``.

    The caller gives ``order``, ``lower[0] = 0``, and the number of entries as ``upper[0]``. Each pivot grows
    by ``compensation`` times the size of the sum of the fill that its row has dropped. The reciprocal of a
    zero pivot is infinite.
    """
    indptr, indices, data = matrix
    order, lower, upper, columns, values, pivots = factors
    row = zeros(len(order), np.float64)  # the present row, written out in full
    upper_sums = empty(len(order), np.float64)  # of each step's row of U
    lower_end = lower[0]
    upper_start = upper[0]

    for step in range(len(order)):
        unknown = order[step]
        row[unknown] = 0.0  # in case A has no entry there
        row_scale = scale[unknown]
        row_sum = 0.0  # with all fill, also that which is dropped

        # Write the row out, and deal its columns to L and U. Those of L must be in the order of their
        # steps. As the last unknown usually goes first, reading backwards leaves little to sort.
        lower_start = lower_end
        latest_step = -1
        for from_end in range(indptr[unknown + 1] - indptr[unknown]):
            entry = uint64(indptr[unknown + 1] - 1 - from_end)
            column = uint32(indices[entry])
            column_step = int64(place[column])
            value = row_scale * data[entry] * scale[column]
            row[column] = value
            row_sum += value
            if column_step > step:
                upper_start -= _ONE
                columns[upper_start] = column
            elif column_step < step:
                gap = lower_end
                lower_end += _ONE
                if column_step < latest_step:
                    while gap > lower_start and place[columns[gap - _ONE]] > column_step:
                        columns[gap] = columns[gap - _ONE]
                        gap -= _ONE
                columns[gap] = column
                latest_step = max(latest_step, column_step)

        # Clear the columns of L, each with the row of U of its earlier step.
        for in_lower in range(lower[step], lower_end):
            earlier = uint64(place[columns[in_lower]])
            value = row[columns[in_lower]]
            multiplier = value * pivots[earlier]
            values[in_lower] = multiplier
            row_sum -= value + multiplier * upper_sums[earlier]
            # Fill lands in places of ``row`` that are overwritten before they are read.
            for in_upper in range(upper[earlier + _ONE], upper[earlier]):
                row[columns[in_upper]] -= multiplier * values[in_upper]

        # What is left is the row of U, and the pivot.
        upper_sum = 0.0
        for in_upper in range(upper_start, upper[step]):
            values[in_upper] = row[columns[in_upper]]
            upper_sum += values[in_upper]
        dropped = row_sum - upper_sum - row[unknown]
        pivots[step] = 1.0 / (row[unknown] + compensation * abs(dropped))

        lower[step + 1] = lower_end
        upper[step + 1] = upper_start
        upper_sums[step] = upper_sum


@kernel(inline=True, reorder=False)
def _row_times(values: Array, columns: Indices, start: int, end: int, x: Array) -> float:
    """``values[start:end] @ x[columns[start:end]]``. Four separate sums need not wait for each other."""
    sum_0 = sum_1 = sum_2 = sum_3 = 0.0
    entry = uint64(start)
    stop = uint64(end)
    while entry + uint64(3) < stop:
        sum_0 = sum_0 + _times(values[entry], x[uint32(columns[entry])])
        entry += _ONE
        sum_1 = sum_1 + _times(values[entry], x[uint32(columns[entry])])
        entry += _ONE
        sum_2 = sum_2 + _times(values[entry], x[uint32(columns[entry])])
        entry += _ONE
        sum_3 = sum_3 + _times(values[entry], x[uint32(columns[entry])])
        entry += _ONE
    while entry < stop:
        sum_0 = sum_0 + _times(values[entry], x[uint32(columns[entry])])
        entry += _ONE
    return (sum_0 + sum_1) + (sum_2 + sum_3)


@kernel(reorder=False)
def substitute(factors: Factors, scale: Array, b: Array, x: Array) -> None:
    """x = scale · U⁻¹ L⁻¹ b, for vectors in the numbering of A."""
    order, lower, upper, columns, values, pivots = factors
    for step in range(len(b)):
        unknown = order[step]
        x[unknown] = b[unknown] - _row_times(values, columns, lower[step], lower[step + 1], x)

    for from_end in range(len(b)):
        step = uint64(len(b) - 1 - from_end)
        later = _row_times(values, columns, upper[step + _ONE], upper[step], x)
        unknown = order[step]
        x[unknown] = _times(pivots[step], x[unknown] - later)

    for i in range(len(b)):
        x[i] = _times(scale[i], x[i])


@kernel(reorder=False)
def scaled_product(matrix: Csr, x: Array, scale: Array, out: Array) -> None:
    """out = scale · A x. With a slice of ``indptr``, and of ``scale`` and ``out``, it does those rows."""
    indptr, indices, data = matrix
    for row in range(len(out)):
        out[row] = _times(scale[row], _row_times(data, indices, indptr[row], indptr[row + 1], x))


@kernel()
def arnoldi_step(basis: Array, k: int, triangle: Array, rotations: Array, residual: Array) -> None:
    """Make ``basis[k + 1]`` orthonormal to the rows before it, and extend GMRES' least-squares problem."""
    new = basis[k + 1]
    column = triangle[k]

    # Modified Gram-Schmidt. The last product is that of the new row with itself.
    for row in range(k + 2):
        old = basis[row]
        product = 0.0
        for i in range(len(new)):
            product += old[i] * new[i]
        if row <= k:
            column[row] = product
            for i in range(len(new)):
                new[i] -= product * old[i]
        else:
            norm = np.sqrt(product)
            column[row] = norm
            reciprocal = 1.0 / norm
            for i in range(len(new)):
                new[i] *= reciprocal

    # The new column gets the earlier rotations, and then one that clears its entry below the diagonal.
    for row in range(k + 1):
        upper = column[row]
        lower = column[row + 1]
        if row == k:
            length = np.hypot(upper, lower)
            rotations[k, 0] = upper / length
            rotations[k, 1] = lower / length
        cosine = rotations[row, 0]
        sine = rotations[row, 1]
        column[row] = cosine * upper + sine * lower
        column[row + 1] = cosine * lower - sine * upper

    before = residual[k]
    residual[k] = rotations[k, 0] * before
    residual[k + 1] = -rotations[k, 1] * before


@kernel()
def combine(triangle: Array, residual: Array, directions: Array, x: Array) -> float:
    """Add to x the combination of the directions that solves GMRES' least-squares problem.

    ``directions[k]`` is the preconditioned ``basis[k]``. The back substitution overwrites ``residual``.
    The result is the sum of the squares of all that was added, by which round-off can be judged.
    """
    squares = 0.0
    for k in range(len(directions) - 1, -1, -1):
        weight = residual[k] / triangle[k, k]
        for row in range(k):
            residual[row] -= weight * triangle[k, row]
        for i in range(len(x)):
            x[i] += weight * directions[k, i]
            squares += (weight * directions[k, i]) * (weight * directions[k, i])
    return squares
