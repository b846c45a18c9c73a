"""De Boor's recurrence on many elements at once. The element is always the last, fastest index.

On an element, the p + 1 B-splines of degree p depend only on its *local knots*: the p knots on either side,
of which the middle two are its ends. The recurrence starts from the one B-spline of degree 0, which is 1, and
raises the degree p times. Each time, B-spline j with the support [left, right] hands

    (right − x) / (right − left)  of its value to the new B-spline j, and
    (x − left) / (right − left)   of it to the new B-spline j + 1.

Taking j from the last to the first lets the new values overwrite the old ones.
"""

import numpy as np
from numba import int64, uint64

from geopy._base.arrays import Array, Indices
from geopy._kernels._allocation import empty, zeros
from geopy._kernels._jit import kernel, reads

# Two elements are of one kind if they differ by no more than the round-off of a parameter near 1. For a
# narrow element that is not enough: the difference must also be small beside its width.
_ROUND_OFF = 2.3e-16
_ROUND_OFF_PER_WIDTH = 1e-13

# The hash of an element's numbers. The constants are arbitrary: a poor hash only makes more kinds.
_HASH_SLOTS = 2048  # a power of two
_HASH_BASE = 1.618
_HASH_SCALE = 31416.9
_HASH_SHIFT = 0.7183


@kernel((reads(2), reads(2), int64))
def tabulate(knots: Array, x: Array, order: int) -> Array:
    """The p + 1 B-splines of each element and their derivatives: (order + 1, p + 1, points, elements).

    ``knots`` is (2p, elements), and ``x`` is (points, elements). For the d-th derivative, the last d steps
    of the recurrence hand on ∓ degree / (right − left) in place of the usual shares.
    """
    final_degree = len(knots) // 2
    npoints, nelements = x.shape
    table = zeros((order + 1, final_degree + 1, npoints, nelements), np.float64)
    for derivative in range(min(order, final_degree) + 1):  # higher ones stay zero
        for point in range(npoints):
            for element in range(nelements):
                table[derivative, 0, point, element] = 1.0
    inverse_length = empty(nelements, np.float64)

    for degree in range(1, final_degree + 1):
        for bspline in range(degree - 1, -1, -1):
            left = knots[final_degree - degree + bspline]
            right = knots[final_degree + bspline]
            for element in range(nelements):
                inverse_length[element] = 1.0 / (right[element] - left[element])

            for derivative in range(min(order, final_degree) + 1):
                for point in range(npoints):
                    this = table[derivative, bspline, point]
                    following = table[derivative, bspline + 1, point]
                    at = x[point]
                    if degree <= final_degree - derivative:
                        for element in range(nelements):
                            share = this[element] * inverse_length[element]
                            following[element] += (at[element] - left[element]) * share
                            this[element] = (right[element] - at[element]) * share
                    else:
                        for element in range(nelements):
                            share = degree * this[element] * inverse_length[element]
                            following[element] += share
                            this[element] = -share
    return table


@kernel((reads(2), reads(2)))
def blossom(knots: Array, arguments: Array) -> Array:
    """The polar forms of each element's B-splines: (p + 1, elements).

    ``knots`` is (2p, elements). Each step of the recurrence takes its x from the next row of the
    ``arguments`` (p, elements).
    """
    final_degree, nelements = arguments.shape
    values = zeros((final_degree + 1, nelements), np.float64)
    for element in range(nelements):
        values[0, element] = 1.0

    for degree in range(1, final_degree + 1):
        for bspline in range(degree - 1, -1, -1):
            left = knots[final_degree - degree + bspline]
            right = knots[final_degree + bspline]
            at = arguments[degree - 1]
            for element in range(nelements):
                share = values[bspline, element] / (right[element] - left[element])
                values[bspline + 1, element] += (at[element] - left[element]) * share
                values[bspline, element] = (right[element] - at[element]) * share
    return values


@kernel((reads(2, layout="A"), reads(1, int64), reads(2, layout="A")), reorder=False)
def classify(knots: Array, elements: Indices, x: Array) -> tuple[Array, Indices]:
    """Find the elements whose knots and points are the same but for a shift, and so share their B-splines.

    Cell c has the local knots ``knots[:, elements[c]]`` and the points ``x[:, c]``. The first result
    (kinds, 2p + points) has the knots and then the points of each kind, measured from the element's left
    end. The second has the kind of each cell.

    A cell is compared with two kinds only: that of the cell before it, and the latest one with the same
    hash. So a few kinds may come twice.
    """
    nknots = len(knots)
    ncells = len(elements)
    size = nknots + len(x)
    shifted = empty((ncells + 1, size), np.float64)
    kinds = empty(ncells, np.int64)
    kind_by_hash = zeros(_HASH_SLOTS, np.int64)

    nkinds = 0
    kind = 0
    for cell in range(ncells):
        # Write the cell as if it were of a new kind. Degree 0 has no knots, and so is not shifted.
        element = uint64(elements[cell])
        new = uint64(nkinds)
        left = knots[nknots // 2 - 1, element] if nknots else 0.0
        for knot in range(nknots):
            shifted[new, knot] = knots[knot, element] - left
        for point in range(len(x)):
            shifted[new, uint64(nknots + point)] = x[point, cell] - left

        width = shifted[new, nknots // 2] if nknots else 1.0
        tolerance = min(_ROUND_OFF, _ROUND_OFF_PER_WIDTH * width)
        slot = 0
        for attempt in range(2):
            if attempt:  # it is not like the cell before
                mixed = 0.0
                for k in range(size):
                    mixed = _HASH_BASE * mixed + shifted[new, k]
                slot = int64((mixed * _HASH_SCALE + _HASH_SHIFT) / width) & (_HASH_SLOTS - 1)
                kind = kind_by_hash[slot]

            same = kind < nkinds
            for k in range(size):
                same &= abs(shifted[new, k] - shifted[uint64(kind), k]) <= tolerance
            if same:
                break

        if not same:
            kind = nkinds
            kind_by_hash[slot] = kind
            nkinds += 1
        kinds[cell] = kind
    return shifted[:nkinds], kinds
