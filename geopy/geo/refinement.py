"""Knot insertion and degree elevation along the first axis of a net of coefficients.

A spline's coefficient is its polar form at the inner knots of that B-spline. Taken on the piece where
the B-spline starts, it is a convex combination of the old coefficients, so round-off does not grow.
"""

import numpy as np

from geopy._base.arrays import Array
from geopy._tensor_product.sums import blossom


def insert_knots(net: Array, knots: Array, degree: int, finer: Array) -> Array:
    """The coefficients of the same spline on ``finer``, a knot vector that contains ``knots``."""
    count = len(finer) - degree - 1
    inner = finer[np.arange(count) + np.arange(1, degree + 1)[:, None]]
    return _polar_forms(net, knots, finer[:count], [inner])


def elevate_degree(net: Array, knots: Array, degree: int) -> tuple[Array, Array]:
    """The coefficients and the knots of the same spline, written with the next degree."""
    finer = np.sort(np.concatenate([knots, np.unique(knots)]))
    count = len(finer) - degree - 2
    inner = finer[np.arange(count) + np.arange(1, degree + 2)[:, None]]
    without_one = [np.delete(inner, k, axis=0) for k in range(degree + 1)]
    return _polar_forms(net, knots, finer[:count], without_one), finer


def _polar_forms(net: Array, knots: Array, starts: Array, arguments: list[Array]) -> Array:
    """The mean over ``arguments``, each (p, n), of the polar forms of the pieces right of ``starts`` (n,)."""
    degree = len(arguments[0])
    first = np.searchsorted(knots[degree + 1 : -degree - 1], starts, side="right")
    local = knots[first + np.arange(1, 2 * degree + 1)[:, None]]
    shares = np.mean([blossom(local, at) for at in arguments], axis=0)
    result = np.zeros((len(starts), *net.shape[1:]))
    for j, share in enumerate(shares):
        result += share.reshape(-1, *[1] * (net.ndim - 1)) * net[first + j]
    return result
