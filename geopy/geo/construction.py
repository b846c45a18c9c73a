"""Curves from points, and surfaces and solids from curves and surfaces. All are exact NURBS."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from geopy._base.arrays import Array
from geopy._base.checks import checked_positive
from geopy.errors import InputError
from geopy.geo import affine
from geopy.geo.nurbs import NurbsPatch

_LINEAR = (0, 0, 1, 1)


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
    knots, directions, weights = _unit_arc(start, affine.number("end", end) - start)
    points = checked_positive("radius", radius) * directions + affine.vector("center", center, 2)
    return NurbsPatch(2, [knots], points, weights)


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
    return NurbsPatch(1, [_LINEAR] * 2, points[[0, 1, 3, 2]])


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
    return ruled(patch, patch.translated(affine.padded(shift, max(patch.rdim, len(shift)))))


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
    knots, directions, weights = _unit_arc(0.0, affine.number("angle", angle))
    direction, points = affine.unit_axis(axis), affine.padded(patch.points, 3)[..., None, :]
    origin = affine.padded(affine.vector("center", center), 3)
    foot = origin + ((points - origin) @ direction)[..., None] * direction
    radial = points - foot
    net = foot + directions[:, :1] * radial + directions[:, 1:] * np.cross(direction, radial)
    rdim = 3 if direction[:2].any() else max(patch.rdim, 2)
    if rdim <= patch.ndim:
        raise InputError("a plane region that turns within its plane makes no solid: choose another axis")
    return NurbsPatch(
        [*patch.degree, 2], [*patch.knots, knots], net[..., :rdim], patch.weights[..., None] * weights
    )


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
    degree = np.maximum(first.degree, second.degree)
    first, second = (patch.elevate_degree(list(degree - patch.degree)) for patch in (first, second))
    second = NurbsPatch(
        second.degree, list(map(_snapped, second.knots, first.breaks)), second.points, second.weights
    )
    for k in range(first.ndim):
        ours, theirs = Counter(first.knots[k]), Counter(second.knots[k])
        first = first.insert_knots(k, list((theirs - ours).elements()))
        second = second.insert_knots(k, list((ours - theirs).elements()))
    rdim = max(first.rdim, second.rdim)
    if rdim <= first.ndim:
        raise InputError("sweeping within a line makes no surface, and within a plane no solid")
    points = np.stack([affine.padded(patch.points, rdim) for patch in (first, second)], axis=-2)
    weights = np.stack([first.weights, second.weights], axis=-1)
    return NurbsPatch([*first.degree, 1], [*first.knots, _LINEAR], points, weights)


def _check_sweepable(name: str, patch: NurbsPatch) -> None:
    if not isinstance(patch, NurbsPatch) or patch.ndim == 3:
        raise InputError(f"{name} needs a NURBS curve or surface, not {patch!r}")


def _snapped(knots: Array, breaks: Array) -> Array:
    """Knots that differ from a break by round-off are moved onto it, or they would make empty elements."""
    nearest = breaks[np.abs(knots[:, None] - breaks).argmin(axis=1)]
    return np.where(np.abs(knots - nearest) < 1e-13, nearest, knots)


def _unit_arc(start: float, sweep: float) -> tuple[Array, Array, Array]:
    """The knots, control points and weights of an arc of the unit circle."""
    if not 0 < abs(sweep) <= 2 * math.pi * (1 + 1e-12):
        raise InputError(f"the angle to turn by is in radians, at most 2π and not zero; got {sweep:g}")
    pieces = math.ceil(abs(sweep) / (math.pi / 2) * (1 - 1e-12))
    angles = start + np.linspace(0, sweep, 2 * pieces + 1)
    weights = np.ones(len(angles))
    weights[1::2] = math.cos(sweep / (2 * pieces))
    directions = np.array([affine.rotation(angle, (0, 0, 1))[:2, 0] for angle in angles])
    knots = np.concatenate([[0], np.repeat(np.arange(pieces + 1), 2), [pieces]]) / pieces
    return knots, directions / weights[:, None], weights
