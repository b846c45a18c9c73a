"""Work on arrays at the quadrature points in one pass, where NumPy would take several.

The axes of a vector or a matrix come first, and the points and the elements last. So the innermost loop does
the same to many neighbours in memory, which makes vector instructions of it.
"""

import numpy as np
from numba import float64

from geopy._base.arrays import Array, Mask
from geopy._kernels._allocation import zeros
from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import aligned_zeros, fetcher, repeater, store

ELEMENTS_AT_ONCE = 32  # in ``matmul``, whose sums for these stay in registers

fetch = fetcher(ELEMENTS_AT_ONCE)
repeat = repeater(ELEMENTS_AT_ONCE)


@kernel((reads(6, layout="A"), reads(6, layout="A"), float64[:, :, :, :, :, ::1]))
def matmul(a: Array, b: Array, out: Array) -> None:
    """out[i, j] = Σ_k a[i, k] b[k, j].

    The arrays are (rows, columns, test functions, trial functions, points, elements). The last four axes of
    ``a`` and ``b`` broadcast.
    """
    nrows, ncolumns, ntest, ntrial, npoints, nelements = out.shape
    spare = aligned_zeros(ELEMENTS_AT_ONCE)
    for point in range(npoints):
        for test in range(ntest):
            for trial in range(ntrial):
                # On an axis of length 1, the index stays 0.
                in_a = (min(test, a.shape[2] - 1), min(trial, a.shape[3] - 1), min(point, a.shape[4] - 1))
                in_b = (min(test, b.shape[2] - 1), min(trial, b.shape[3] - 1), min(point, b.shape[4] - 1))
                for i in range(nrows):
                    for j in range(ncolumns):
                        for first in range(0, nelements, ELEMENTS_AT_ONCE):
                            count = min(ELEMENTS_AT_ONCE, nelements - first)
                            total = repeat(0.0)
                            for k in range(len(b)):
                                left = fetch(a, (i, k, *in_a), first, count, spare)
                                right = fetch(b, (k, j, *in_b), first, count, spare)
                                total = total + left * right

                            if count == ELEMENTS_AT_ONCE:
                                store(out, (i, j, test, trial, point, first), total)
                            else:  # the lanes would overhang
                                store(spare, (0,), total)
                                for lane in range(count):
                                    out[i, j, test, trial, point, first + lane] = spare[lane]


@kernel((reads(3, layout="A"),))
def nonzero_rows(values: Array) -> Mask:
    """Which rows of ``values`` (rows, points, elements) are not zero everywhere."""
    found = zeros(len(values), np.bool_)
    for row in range(len(values)):
        for point in range(values.shape[1]):
            seen = values[row, point, 0] != 0.0  # for a row that is not zero, this mostly settles it
            if not seen:
                for element in range(values.shape[2]):
                    seen |= values[row, point, element] != 0.0
            if seen:
                found[row] = True
                break
    return found


@kernel((reads(1),))
def sum_of_squares(x: Array) -> float:
    """x · x for a flat array."""
    total = 0.0
    for k in range(len(x)):
        total += x[k] * x[k]
    return total


@kernel((reads(3), float64[:, :, ::1], float64[::1]))
def invert(a: Array, inverse: Array, det: Array) -> None:
    """Write the inverses and the determinants of matrices (size, size, points) of the size 1, 2 or 3.

    The inverse is the transposed matrix of cofactors over the determinant.
    """
    size = len(a)
    for i in range(size):
        for j in range(size):
            # What is left without row i and column j. In cyclic order, a 3 × 3 cofactor needs no sign.
            top = (i + 1) % size
            bottom = (i + 2) % size
            left = (j + 1) % size
            right = (j + 2) % size
            top_left = a[top, left]
            bottom_right = a[bottom, right]
            top_right = a[top, right]
            bottom_left = a[bottom, left]
            sign = 1.0 if i == j else -1.0

            cofactor = inverse[j, i]
            for point in range(len(det)):
                if size == 3:
                    value = top_left[point] * bottom_right[point] - top_right[point] * bottom_left[point]
                elif size == 2:
                    value = sign * top_left[point]
                else:
                    value = 1.0
                cofactor[point] = value

            if i == 0:  # expand the determinant along the first row
                entry = a[0, j]
                for point in range(len(det)):
                    so_far = det[point] if j else 0.0
                    det[point] = entry[point] * cofactor[point] + so_far

    for i in range(size):
        for j in range(size):
            for point in range(len(det)):
                inverse[i, j, point] /= det[point]
