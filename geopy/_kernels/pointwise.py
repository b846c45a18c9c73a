"""Work on arrays at the quadrature points in one pass, where NumPy would take several."""

import numpy as np
from numba import float64

from geopy._base.arrays import Array, Mask
from geopy._kernels._jit import kernel, reads
from geopy._kernels._lanes import aligned_zeros, fetcher, repeater, store

LANES = 32
fetch, repeat = fetcher(LANES), repeater(LANES)


@kernel((reads(6, layout="A"), reads(6, layout="A"), float64[:, :, :, :, :, ::1]))
def matmul(a: Array, b: Array, out: Array) -> None:
    """out[i, j] = sum over k of a[i, k] * b[k, j]. The last four axes broadcast."""
    nrows, ncolumns, ntest, ntrial, npoints, n = out.shape
    spare = aligned_zeros(LANES)
    for q in range(npoints):
        for t in range(ntest):
            for u in range(ntrial):
                at_a = min(t, a.shape[2] - 1), min(u, a.shape[3] - 1), min(q, a.shape[4] - 1)
                at_b = min(t, b.shape[2] - 1), min(u, b.shape[3] - 1), min(q, b.shape[4] - 1)
                for i in range(nrows):
                    for j in range(ncolumns):
                        for start in range(0, n, LANES):
                            count, total = min(LANES, n - start), repeat(0.0)
                            for k in range(len(b)):
                                left = fetch(a, (i, k, *at_a), start, count, spare)
                                total = total + left * fetch(b, (k, j, *at_b), start, count, spare)
                            if count == LANES:
                                store(out, (i, j, t, u, q, start), total)
                            else:
                                store(spare, (0,), total)
                                for e in range(count):
                                    out[i, j, t, u, q, start + e] = spare[e]


@kernel((reads(3, layout="A"),))
def nonzero_rows(values: Array) -> Mask:
    """Which of the ``values[t]`` are not zero everywhere."""
    found = np.zeros(len(values), np.bool_)
    for t in range(len(values)):
        for i in range(values.shape[1]):
            seen = values[t, i, 0] != 0.0
            if not seen:
                for j in range(values.shape[2]):
                    seen |= values[t, i, j] != 0.0
            if seen:
                found[t] = True
                break
    return found


@kernel((reads(1),))
def sum_of_squares(x: Array) -> float:
    total = 0.0
    for k in range(len(x)):
        total += x[k] * x[k]
    return total


@kernel((reads(3), float64[:, :, ::1], float64[::1]))
def invert(a: Array, inverse: Array, det: Array) -> None:
    """The inverses and determinants of matrices (size, size, n) of the size 1, 2 or 3, by cofactors."""
    size = len(a)
    for i in range(size):
        for j in range(size):
            i1, i2, j1, j2 = (i + 1) % size, (i + 2) % size, (j + 1) % size, (j + 2) % size
            p, q, r, s, first = a[i1, j1], a[i2, j2], a[i1, j2], a[i2, j1], a[0, j]
            cofactor, sign = inverse[j, i], 1.0 if i == j else -1.0
            for k in range(len(det)):
                cofactor[k] = p[k] * q[k] - r[k] * s[k] if size == 3 else sign * p[k] if size == 2 else 1.0
            for k in range(len(det) if i == 0 else 0):
                det[k] = first[k] * cofactor[k] + (det[k] if j else 0.0)
    for i in range(size):
        for j in range(size):
            for k in range(len(det)):
                inverse[i, j, k] /= det[k]
