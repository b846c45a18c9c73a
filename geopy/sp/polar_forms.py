"""Knot insertion and degree elevation in one step, element by element."""

from math import comb

import numpy as np

from geopy._base.arrays import Array


def shares(coarse: Array, fine: Array) -> Array:
    """How much (p + 1, q + 1, n) of each fine B-spline is in each coarse one, on n elements.

    ``coarse`` (2p, n) and ``fine`` (2q, n) are local knots, with q ≥ p. The share is the coarse B-spline's
    polar form of degree q at the inner knots of the fine one. That is the mean of its own polar form over all
    choices of p of these knots.

    >>> shares(np.array([[0.0], [1.0]]), np.array([[0.0], [0.0], [1.0], [1.0]]))[..., 0]
    array([[1. , 0.5, 0. ],
           [0. , 0.5, 1. ]])
    """
    p = len(coarse) // 2
    q = len(fine) // 2

    # sums[k] adds up the B-splines of degree k over all choices of k of the knots that were seen so far.
    sums = [np.zeros((k + 1, q + 1, coarse.shape[1])) for k in range(p + 1)]
    sums[0] += 1
    for seen in range(q):
        knot = fine[seen : seen + q + 1]
        lowest = max(p - (q - seen), 0)  # with fewer, the remaining knots would not suffice
        for k in reversed(range(lowest, min(seen + 1, p))):
            left = coarse[p - k - 1 : p, None]
            right = coarse[p : p + k + 1, None]
            sums[k + 1][:-1] += sums[k] * ((right - knot) / (right - left))
            sums[k + 1][1:] += sums[k] * ((knot - left) / (right - left))
    return sums[p] / comb(q, p)
