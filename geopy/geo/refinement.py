"""Knot insertion and degree elevation along the first axis of a net of coefficients.

A spline's coefficient is its polar form at the inner knots of that B-spline. Taken on the piece where
the B-spline starts, it is a convex combination of the old coefficients, so round-off does not grow.
"""

from collections.abc import Sequence

import numpy as np

from geopy._base.arrays import Array
from geopy._tensor_product.sums import blossom
from geopy.geo.knots import count_bsplines, open_knots, pieces_at


def insert_knots(net: Array, knots: Array, degree: int, finer: Array) -> Array:
    """The coefficients of the same spline on ``finer``, a knot vector that contains ``knots``."""
    starts, inner = _starts_and_inner_knots(finer, degree)
    return _polar_forms(net, knots, starts, [inner])


def elevate_degree(net: Array, knots: Array, degree: int) -> tuple[Array, Array]:
    """The coefficients and the knots of the same spline, written with the next degree."""
    # Each knot stands once more, so that the continuity stays.
    finer = np.sort(np.concatenate([knots, np.unique(knots)]))
    starts, inner = _starts_and_inner_knots(finer, degree + 1)

    # The polar form of the next degree is the mean of the old one with each argument left out in turn.
    without_one = [np.delete(inner, k, axis=0) for k in range(degree + 1)]
    return _polar_forms(net, knots, starts, without_one), finer


def times_line(net: Array, knots: Array, degree: int, slope: float) -> tuple[Array, Array]:
    """The coefficients and the knots of the spline multiplied by 1 + ``slope`` ξ. It has the next degree."""
    finer = np.sort(np.concatenate([knots, np.unique(knots)]))
    starts, inner = _starts_and_inner_knots(finer, degree + 1)

    # In the polar form of the product, each argument goes to the line in turn.
    terms = []
    for k in range(degree + 1):
        others = _polar_forms(net, knots, starts, [np.delete(inner, k, axis=0)])
        terms.append((others.T * (1 + slope * inner[k])).T)
    return np.mean(terms, axis=0), finer


def clamp(net: Array, knots: Sequence[Array], degree: Sequence[int]) -> Array:
    """The coefficients of the same spline on the open knot vectors, in all directions."""
    for k, (vector, p) in enumerate(zip(knots, degree)):
        opened = open_knots(vector, p)
        if not np.array_equal(opened, vector):
            net = insert_knots(net.swapaxes(0, k), vector, p, opened).swapaxes(0, k)
    return net


def _starts_and_inner_knots(knots: Array, degree: int) -> tuple[Array, Array]:
    """The first knot (n,) and the inner knots (p, n) of each B-spline."""
    bsplines = np.arange(count_bsplines(knots, degree))
    return knots[bsplines], knots[bsplines + np.arange(1, degree + 1)[:, None]]


def _polar_forms(net: Array, knots: Array, starts: Array, arguments: list[Array]) -> Array:
    """The mean over ``arguments``, each (p, n), of the polar forms of the pieces right of ``starts`` (n,)."""
    degree = len(arguments[0])
    first, local_knots = pieces_at(knots, degree, starts)
    shares = np.mean([blossom(local_knots, at) for at in arguments], axis=0)

    result = np.zeros((len(starts), *net.shape[1:]))
    along_first_axis = (-1,) + (1,) * (net.ndim - 1)
    for j, share in enumerate(shares):
        result += share.reshape(along_first_axis) * net[first + j]
    return result
