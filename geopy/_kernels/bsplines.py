"""De Boor's recurrence on many elements at once. The element is always the last, fastest index."""

import numpy as np
from numba import int64, uint64

from geopy._base.arrays import Array, Indices
from geopy._kernels._jit import kernel, reads


@kernel((reads(2), reads(2), int64))
def tabulate(knots: Array, x: Array, order: int) -> Array:
    """The p + 1 B-splines of each element and their derivatives: (order + 1, p + 1, points, elements).

    ``knots`` (2p, elements) has the p knots on either side of the element; ``x`` is (points, elements).
    """
    degree, (npoints, n) = len(knots) // 2, x.shape
    table = np.zeros((order + 1, degree + 1, npoints, n))
    table[: degree + 1, 0] = 1.0
    inverse = np.empty(n)
    for k in range(1, degree + 1):
        for j in range(k - 1, -1, -1):
            left, right = knots[degree - k + j], knots[degree + j]
            for e in range(n):
                inverse[e] = 1.0 / (right[e] - left[e])
            for derivative in range(min(order, degree) + 1):
                for q in range(npoints):
                    this, following, at = table[derivative, j, q], table[derivative, j + 1, q], x[q]
                    if k <= degree - derivative:
                        for e in range(n):
                            share = this[e] * inverse[e]
                            following[e] += (at[e] - left[e]) * share
                            this[e] = (right[e] - at[e]) * share
                    else:
                        for e in range(n):
                            share = k * this[e] * inverse[e]
                            following[e] += share
                            this[e] = -share
    return table


@kernel((reads(2), reads(2)))
def blossom(knots: Array, arguments: Array) -> Array:
    """The polar forms of each element's B-splines at p ``arguments`` (p, elements): (p + 1, elements)."""
    degree, n = arguments.shape
    values = np.zeros((degree + 1, n))
    values[0] = 1.0
    for k in range(1, degree + 1):
        for j in range(k - 1, -1, -1):
            left, right, at = knots[degree - k + j], knots[degree + j], arguments[k - 1]
            for e in range(n):
                share = values[j, e] / (right[e] - left[e])
                values[j + 1, e] += (at[e] - left[e]) * share
                values[j, e] = (right[e] - at[e]) * share
    return values


@kernel((reads(2, layout="A"), reads(1, int64), reads(2, layout="A")), reorder=False)
def classify(knots: Array, elements: Indices, x: Array) -> tuple[Array, Indices]:
    """Find the elements whose knots and points are the same but for a shift, and so share their B-splines.

    It returns the knots and then the points of each kind, from its left end, and the kind of each element.
    A few kinds may come twice.
    """
    nknots, n, size = len(knots), len(elements), len(knots) + len(x)
    shifted, kinds, by_hash = np.empty((n + 1, size)), np.empty(n, np.int64), np.zeros(2048, np.int64)
    count, kind = 0, 0
    for e in range(n):
        element, new = uint64(elements[e]), uint64(count)
        left = knots[nknots // 2 - 1, element] if nknots else 0.0
        for k in range(nknots):
            shifted[new, k] = knots[k, element] - left
        for k in range(len(x)):
            shifted[new, uint64(nknots + k)] = x[k, e] - left
        width = shifted[new, nknots // 2] if nknots else 1.0
        rounding, slot = min(2.3e-16, 1e-13 * width), 0
        for attempt in range(2):  # the kind of the element before, then the last one with the same hash
            if attempt:
                mixed = 0.0
                for k in range(size):
                    mixed = 1.618 * mixed + shifted[new, k]
                slot = int64((mixed * 31416.9 + 0.7183) / width) & 2047
                kind = by_hash[slot]
            same = kind < count
            for k in range(size):
                same &= abs(shifted[new, k] - shifted[uint64(kind), k]) <= rounding
            if same:
                break
        if not same:
            kind, by_hash[slot], count = count, count, count + 1
        kinds[e] = kind
    return shifted[:count], kinds
