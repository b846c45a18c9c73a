"""Curves from points, and surfaces and solids from curves and surfaces. All are exact NURBS."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_positive
from geopy.errors import InputError
from geopy.geo import affine
from geopy.geo.nurbs import NurbsPatch

_LINEAR = (0, 0, 1, 1)  # the knots of one element of degree 1
_KNOT_ROUND_OFF = 1e-13  # knots of two patches that differ by less are the same knot
_SWEEP_ROUND_OFF = 1e-12  # an angle may exceed a right angle or a full turn by this share


def line(start: ArrayLike, end: ArrayLike) -> NurbsPatch:
    """The segment F(ξ) = (1 − ξ) ``start`` + ξ ``end``.

    >>> line([0, 0], [2, 4]).map(0.25)
    array([0.5, 1. ])
    """
    first = affine.vector("start", start)
    last = affine.vector("end", end, len(first))
    if (first == last).all():
        raise InputError(f"start and end must differ, but both are {start!r}")
    return NurbsPatch(1, [_LINEAR], [first, last])


def arc(radius: float = 1, start: float = 0, end: float = math.pi / 2, center: ArrayLike = 0) -> NurbsPatch:
    """The circular arc in the plane between two angles, in equal quadratic pieces of at most 90°.

    >>> round(arc(radius=2, end=math.pi).measure / math.pi, 10)
    2.0
    """
    start = affine.number("start", start)
    sweep = affine.number("end", end) - start
    unit = _unit_arc(start, sweep)
    points = checked_positive("radius", radius) * unit.points + affine.vector("center", center, 2)
    return NurbsPatch(2, [unit.knots], points, unit.weights)


def quadrilateral(corners: ArrayLike) -> NurbsPatch:
    """The bilinear patch with four corners, listed as one walks round it: F(0,0), F(1,0), F(1,1), F(0,1).

    >>> round(quadrilateral([[0, 0], [3, 0], [2, 1], [0, 1]]).measure, 10)
    2.5
    """
    points = affine.numbers("corners", corners)
    if points.shape not in ((4, 2), (4, 3)):
        raise InputError(
            f"a quadrilateral needs 4 corners of 2 or 3 coordinates, not the shape {points.shape}"
        )
    row_by_row = points[[0, 1, 3, 2]]
    return NurbsPatch(1, [_LINEAR, _LINEAR], row_by_row)


def extrude(patch: NurbsPatch, vector: ArrayLike) -> NurbsPatch:
    """The patch swept along a vector, G(ξ, t) = F(ξ) + t ``vector``. A number is a height on a new axis.

    >>> extrude(line(0, 2), 3).map(1, 1)
    array([2., 3.])
    """
    _check_sweepable("extrude", patch)
    shift = affine.vector("vector", vector)
    if np.ndim(vector) == 0:
        if patch.rdim == 3:
            raise InputError("a patch in space is extruded along a vector of 3 coordinates, not by a number")
        shift = np.append(np.zeros(patch.rdim), shift)
    if not shift.any():
        raise InputError("the vector to extrude along must not be zero")

    rdim = max(patch.rdim, len(shift))
    far_end = patch.translated(affine.padded(shift, rdim))
    return ruled(patch, far_end)


def revolve(
    patch: NurbsPatch, angle: float = 2 * math.pi, axis: ArrayLike = (0, 0, 1), center: ArrayLike = 0
) -> NurbsPatch:
    """The patch swept counterclockwise about the ``axis`` through ``center``. The new parameter comes last.

    A curve in the plane that turns about the z axis stays in the plane.

    >>> cone = revolve(line([3, 0, 0], [0, 0, 4]))
    >>> round(cone.measure / math.pi, 10)
    15.0
    """
    _check_sweepable("revolve", patch)
    unit = _unit_arc(0.0, affine.number("angle", angle))
    direction = affine.unit_axis(axis)
    origin = affine.padded(affine.vector("center", center), 3)
    rdim = affine.rdim_after_turning(patch.rdim, direction)
    if rdim <= patch.ndim:
        raise InputError("a plane region that turns within its plane makes no solid: choose another axis")

    # Each control point runs on an arc about its foot on the axis.
    points = affine.padded(patch.points, 3)[..., None, :]  # with room for the new direction
    height = (points - origin) @ direction
    foot = origin + height[..., None] * direction
    radial = points - foot
    tangential = np.cross(direction, radial)
    net = foot + unit.points[:, :1] * radial + unit.points[:, 1:] * tangential

    weights = patch.weights[..., None] * unit.weights
    return NurbsPatch([*patch.degree, 2], [*patch.knots, unit.knots], net[..., :rdim], weights)


def ruled(first: NurbsPatch, second: NurbsPatch) -> NurbsPatch:
    """The straight lines between points of equal parameters on two curves or two surfaces.

    The new parameter comes last, and is 0 on ``first``. Degrees and knots are made equal as needed.
    The blend is linear in the homogeneous coordinates (w F, w).

    >>> round(ruled(arc(1), arc(3)).measure / math.pi, 10)
    2.0
    """
    _check_sweepable("ruled", first)
    _check_sweepable("ruled", second)
    if first.ndim != second.ndim:
        raise InputError("ruled needs two curves or two surfaces, not one of each")
    first, second = in_same_basis(first, second)

    rdim = max(first.rdim, second.rdim)
    if rdim <= first.ndim:
        raise InputError("sweeping within a line makes no surface, and within a plane no solid")

    points = np.stack([affine.padded(patch.points, rdim) for patch in (first, second)], axis=-2)
    weights = np.stack([first.weights, second.weights], axis=-1)
    return NurbsPatch([*first.degree, 1], [*first.knots, _LINEAR], points, weights)


def _check_sweepable(name: str, patch: NurbsPatch) -> None:
    if not isinstance(patch, NurbsPatch) or patch.ndim == 3:
        raise InputError(f"{name} needs a NURBS curve or surface, not {patch!r}")


def in_same_basis(
    first: NurbsPatch, second: NurbsPatch, except_along: int | None = None
) -> tuple[NurbsPatch, NurbsPatch]:
    """The same two maps, written with equal degrees, and with equal knots except along one direction."""
    degree = np.maximum(first.degree, second.degree)
    first = first.elevate_degree(list(degree - first.degree))
    second = second.elevate_degree(list(degree - second.degree))

    moved = [snapped(knots, breaks) for knots, breaks in zip(second.knots, first.breaks)]
    second = NurbsPatch(second.degree, moved, second.points, second.weights)

    for k in set(range(first.ndim)) - {except_along}:
        in_first = Counter(first.knots[k])
        in_second = Counter(second.knots[k])
        first = first.insert_knots(k, list((in_second - in_first).elements()))
        second = second.insert_knots(k, list((in_first - in_second).elements()))
    return first, second


def snapped(knots: Array, breaks: Array) -> Array:
    """Knots that differ from a break by round-off are moved onto it, or they would make empty elements."""
    distances = np.abs(knots[:, None] - breaks)
    nearest = breaks[distances.argmin(axis=1)]
    return np.where(np.abs(knots - nearest) < _KNOT_ROUND_OFF, nearest, knots)


class _UnitArc(NamedTuple):
    """An arc of the unit circle as a quadratic NURBS, with control points (n, 2) and weights (n,)."""

    knots: Array
    points: Array
    weights: Array


def _unit_arc(start: float, sweep: float) -> _UnitArc:
    """The arc from the angle ``start`` to ``start + sweep``, in equal pieces of at most 90°."""
    if not 0 < abs(sweep) <= 2 * math.pi * (1 + _SWEEP_ROUND_OFF):
        raise InputError(f"the angle to turn by is in radians, at most 2π and not zero; got {sweep:g}")
    right_angles = abs(sweep) / (math.pi / 2)
    pieces = math.ceil(right_angles * (1 - _SWEEP_ROUND_OFF))

    # The control points at the ends of a piece lie on the circle, and have the weight 1. The one between
    # lies where their tangents meet, at the distance 1 / w, with w the cosine of half the piece's angle.
    angles = start + np.linspace(0, sweep, 2 * pieces + 1)
    weights = np.ones(len(angles))
    weights[1::2] = math.cos(sweep / (2 * pieces))
    directions = np.array([affine.rotation(angle, (0, 0, 1))[:2, 0] for angle in angles])
    points = directions / weights[:, None]

    double_knots = np.repeat(np.arange(pieces + 1), 2)
    knots = np.concatenate([[0], double_knots, [pieces]]) / pieces
    return _UnitArc(knots, points, weights)
