"""De Boor's recurrence on many elements at once. The element is always the last, fastest index."""

import numpy as np
from numba import int64

from geopy._kernels._jit import kernel, reads
from geopy._typing import Array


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
