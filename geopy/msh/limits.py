"""Quantities at the points where the map is singular, such as the corners of a disk of one patch.

DF has no inverse there, so the formula of a derivative gives 0/0, or one round-off error over another. The
quantity is then sampled on the way to the centre of the element, and extrapolated back to the point.

A limit need not exist. At such a point the gradient of a spline is as a rule unbounded, even if the function
that it approximates is smooth.
"""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array, Indices, Mask
from geopy.msh.mapped import MappedPoints
from geopy.msh.mesh import Mesh
from geopy.msh.points import Points
from geopy.msh.regions import points_in

AtSinglePoints = Callable[[Points], Array]  # a quantity (..., n), where each of n cells holds one point

# Ratios of |det DF| to that at the centre of the element.
_SUSPECT = 1e-4  # generous, since files round their control points
_SINGULAR = 1e-9

# Steps, as shares of the way to the centre. Long ones suffer less from round-off, short ones from curvature.
_JUST_INSIDE = 1e-4
_STEPS = (1 / 4, 1 / 16, 1 / 64)
_STEP_OF_STAND_IN = 1 / 16
_SAMPLES = 6  # the last of them is still inside the element

# Shares of the size of the quantity near the point.
_UNCHANGED = 1e-3  # a value is sound if the one just inside differs by less
_CONVERGED = 1e-5  # a limit is found if the last sample changes it by less

_DOUBT = 10  # the error of a limit is taken to be at most so many times that last change

_SAME_POINT = 1e-14  # of the size of the coordinates
_NEAR_EDGE = 1e-3  # of the width of an element


class Limits(NamedTuple):
    """The ``values`` (..., n) of a quantity. Where a limit is ``missing``, they are from a little inside."""

    values: Array
    missing: Mask


def suspect_points(q: Points) -> Mask:
    """The points (points, cells) at which the map is singular, or nearly so."""
    if q.affine:
        return np.zeros(q.shape, bool)
    return ~(_relative_det(q) > _SUSPECT)  # true for a NaN too


def singular_points(msh: Mesh, elements: Indices, xi: Array) -> Mask:
    """Which of the points (ndim, n) of some elements are singular, as far as their coordinates can tell."""
    q = _single_points(msh, elements, xi)

    # Where F is flat, the parameters that are found for a point x are off by the root of round-off.
    edge = np.where(xi < q.cells.center, q.cells.lower, q.cells.upper)
    near_edge = np.abs(xi - edge) < _NEAR_EDGE * q.cells.width
    on_edge = _single_points(msh, elements, np.where(near_edge, edge, xi))
    reach = _SAME_POINT * (msh.geometry.size + np.abs(q.x).max())
    same_point = np.abs(on_edge.x - q.x).max(axis=0).ravel() <= reach

    ratio = np.where(same_point, _relative_det(on_edge)[0], _relative_det(q)[0])
    return ~(ratio > _SINGULAR)


def limits(
    quantity: AtSinglePoints, values: Array, msh: Mesh, elements: Indices, xi: Array, least_size: float = 0.0
) -> Limits:
    """Mend the ``values`` (..., n) that the formula of a quantity gave at suspect points ``xi`` (ndim, n).

    Errors count against the size of the quantity near each point, or against ``least_size`` if that is more.
    """
    to_center = msh.cells.take(elements).center - xi

    def inside(step: float) -> Array:
        return quantity(_single_points(msh, elements, xi + step * to_center))

    component_axes = tuple(range(values.ndim - 1))
    size = np.maximum(np.abs([inside(0.5), inside(1.0)]).max(axis=0).max(axis=component_axes), least_size)

    best = np.full(values.shape, np.nan)
    least_change = np.full(values.shape, np.inf)
    for step in _STEPS:
        samples = [inside(k * step) for k in range(1, _SAMPLES + 1)]
        limit = _extrapolated(samples)
        change = np.abs(limit - _extrapolated(samples[:-1]))
        best = np.where(change < least_change, limit, best)
        least_change = np.fmin(change, least_change)

    converged = least_change <= _CONVERGED * size
    mended = np.where(converged, best, inside(_STEP_OF_STAND_IN))

    # A formula that needs no inverse is exact as it is. It need not be smooth enough to be extrapolated.
    is_the_limit = np.abs(values - best) <= _DOUBT * least_change
    is_continuous = np.abs(values - inside(_JUST_INSIDE)) <= _UNCHANGED * size
    sound = np.where(converged, is_the_limit, is_continuous)
    return Limits(np.where(sound, values, mended), ~(sound | converged))


def no_limit(name: str, x: Array) -> str:
    """How a warning begins that names a quantity and the point ``x`` (rdim,)."""
    place = ", ".join(f"{coordinate:.6g}" for coordinate in x)
    return f"the map is singular at or next to ({place}), and no limit of {name} is found there"


def _extrapolated(samples: list[Array]) -> Array:
    """The value at 0 of the polynomial that has the given values at 1, 2, ..., n."""
    n = len(samples)
    weights = [(-1) ** (k + 1) * comb(n, k) for k in range(1, n + 1)]
    return np.tensordot(weights, samples, 1)


def _relative_det(q: Points) -> Array:
    """|det DF| (points, cells), as a share of that at the centre of each cell."""
    centers = MappedPoints(q.geometry, q.cells, list(q.cells.center[:, None]))
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.abs(q.det / centers.det)[0, 0], q.shape)


def _single_points(msh: Mesh, elements: Indices, xi: Array) -> Points:
    nodes = list(np.ascontiguousarray(xi)[:, None])
    return points_in(msh, elements, nodes, weights=np.ones((1, len(elements))))
