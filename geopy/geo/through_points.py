"""Curves, surfaces and solids that pass through points, or near them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_choice, checked_per_direction
from geopy.errors import InputError
from geopy.geo import affine
from geopy.geo.knots import count_bsplines, unit_knots
from geopy.geo.nurbs import NurbsPatch

# Parameters grow by this power of the distance from one point to the next.
_POWERS = {"chord": 1.0, "centripetal": 0.5, "uniform": 0.0}
_CUBIC = 3
_ROUND_OFF = 1e-13  # a shorter distance, relative to the largest coordinate, is none


def interpolate(
    points: ArrayLike,
    degree: int | Sequence[int] | None = None,
    *,
    parameters: str | Sequence[ArrayLike] = "chord",
) -> NurbsPatch:
    """The spline F with F(ξ_i) = ``points[i]``. Its inner knots are averages of ``degree`` parameters.

    Parameters
    ----------
    points
        (n, rdim) for a curve, a grid (n_0, n_1, rdim) for a surface, or (n_0, n_1, n_2, 3) for a solid.
    degree
        One degree, or one per direction. By default 3, or less where there are too few points.
        A curve of degree 1 is a polyline.
    parameters
        The ξ_i, as one increasing array per direction, which is rescaled to run from 0 to 1. Or a rule:
        they grow as the distance between the points ("chord"), as its square root ("centripetal"), or
        evenly ("uniform"). On a grid, the rule's parameters are averaged over the rows.

    >>> interpolate([[0, 0], [1, 1], [2, 0]]).map(0.25)
    array([0.5 , 0.75])
    """
    grid = _checked_grid(points)
    return fit(grid, grid.shape[:-1], degree, parameters=parameters)


def fit(
    points: ArrayLike,
    count: int | Sequence[int],
    degree: int | Sequence[int] | None = None,
    *,
    parameters: str | Sequence[ArrayLike] = "chord",
) -> NurbsPatch:
    """The spline F with ``count`` control points in each direction that makes Σ |F(ξ_i) − points[i]|² least.

    A curve keeps its first and its last point. A grid is fitted in that way in one direction after the other,
    so its corners are kept, and each side is the fit of that side's own points. Each knot span has about as
    many points. The other arguments are those of :func:`interpolate`.

    >>> angles = np.linspace(0, np.pi, 200)
    >>> round(fit(np.column_stack([np.cos(angles), np.sin(angles)]), count=12).measure, 3)
    3.142
    """
    net = _checked_grid(points)
    shape = net.shape[:-1]
    counts = checked_per_direction("count", count, len(shape), minimum=2)
    if degree is None:
        degree = [min(_CUBIC, n - 1) for n in counts]
    degrees = checked_per_direction("degree", degree, len(shape), minimum=1)

    knots = []
    for k, (xi, n, p) in enumerate(zip(_parameters(net, parameters), counts, degrees)):
        if n > len(xi):
            raise InputError(f"{len(xi)} points in direction {k} cannot determine {n} control points")
        if n <= p:
            raise InputError(f"degree {p} needs {p + 1} points or more, but direction {k} has {n}")
        knots.append(_averaged_knots(xi, n, p))
        net = _coefficients(net.swapaxes(0, k), xi, knots[k], p).swapaxes(0, k)
    return NurbsPatch(degrees, knots, net)


def _checked_grid(points: ArrayLike) -> Array:
    grid = affine.numbers("points", points)
    ndim = grid.ndim - 1
    if ndim < 1 or not ndim <= grid.shape[-1] <= 3 or min(grid.shape[:-1]) < 2:
        raise InputError(
            "points need the shape (n, rdim), (n_0, n_1, rdim) or (n_0, n_1, n_2, 3), with 2 or more in "
            f"each direction and at most 3 coordinates, not {grid.shape}"
        )
    return grid


def _parameters(grid: Array, given: str | Sequence[ArrayLike]) -> list[Array]:
    """For each direction, increasing parameters from 0 to 1."""
    shape = grid.shape[:-1]
    if isinstance(given, str):
        power = _POWERS[checked_choice("parameters", given, _POWERS)]
        return [_by_distance(grid, k, power) for k in range(len(shape))]

    axes = [affine.numbers("parameters", axis) for axis in given] if np.iterable(given) else []
    if [axis.shape for axis in axes] != [(n,) for n in shape]:
        raise InputError(
            f"parameters must be a list of one array per direction, of the lengths {list(shape)}"
        )
    if any((np.diff(axis) <= 0).any() for axis in axes):
        raise InputError("parameters must increase")
    return [(axis - axis[0]) / (axis[-1] - axis[0]) for axis in axes]


def _by_distance(grid: Array, direction: int, power: float) -> Array:
    rows = grid.swapaxes(0, direction)
    distances = np.linalg.norm(np.diff(rows, axis=0), axis=-1).reshape(len(rows) - 1, -1)
    distances[distances <= _ROUND_OFF * np.abs(grid).max()] = 0

    steps = distances**power
    if not steps.any(axis=1).all():
        i = steps.any(axis=1).argmin()
        raise InputError(f"the points {i} and {i + 1} in direction {direction} coincide: leave one out")

    steps = steps[:, steps.any(axis=0)]  # a row that has collapsed to a point says nothing
    sums = np.cumsum((steps / steps.sum(axis=0)).mean(axis=1))
    return np.append(0, sums / sums[-1])


def _averaged_knots(xi: Array, count: int, degree: int) -> Array:
    """De Boor's knots for ``count`` parameters spread as ``xi`` is. Each B-spline then has a point to fit."""
    spread = np.interp(np.linspace(0, len(xi) - 1, count), np.arange(len(xi)), xi)
    means = np.lib.stride_tricks.sliding_window_view(spread, degree).mean(axis=1)
    return unit_knots(np.concatenate([np.zeros(degree + 1), means[1:-1], np.ones(degree + 1)]), degree)


def _coefficients(values: Array, xi: Array, knots: Array, degree: int) -> Array:
    """Along the first axis, those of the spline that has the first and last values, and fits the others."""
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import splu

    count = count_bsplines(knots, degree)
    flat = values.reshape(len(xi), -1)
    result = np.zeros((count, flat.shape[1]))
    result[[0, -1]] = flat[[0, -1]]

    if count > 2:
        basis = BSpline.design_matrix(xi, knots, degree)[1:-1]
        matrix = basis[:, 1:-1]
        remainder = flat[1:-1] - basis @ result
        if count < len(xi):  # the normal equations
            remainder = matrix.T @ remainder
            matrix = matrix.T @ matrix
        result[1:-1] = splu(matrix.tocsc()).solve(remainder)
    return result.reshape(count, *values.shape[1:])
