"""The one-patch shapes of the textbooks. Sides are numbered as in GeoPDEs' files of the same shapes."""

import math

import numpy as np

from geopy._base.checks import checked_positive
from geopy.errors import InputError
from geopy.geo.construction import arc, extrude, line, revolve, ruled
from geopy.geo.nurbs import NurbsPatch


def interval(start: float = 0, end: float = 1) -> NurbsPatch:
    """The interval from ``start`` (side 1) to ``end`` (side 2)."""
    return line([start], [end])


def rectangle(width: float, height: float) -> NurbsPatch:
    """[0, width] × [0, height]. Sides 1 to 4 are left, right, bottom and top."""
    bottom = interval(0, checked_positive("width", width))
    return extrude(bottom, checked_positive("height", height))


def box(width: float, depth: float, height: float) -> NurbsPatch:
    """[0, width] × [0, depth] × [0, height]. Sides 1 to 6 are the low and the high end in x, y and z."""
    bottom = rectangle(width, checked_positive("depth", depth))
    return extrude(bottom, checked_positive("height", height))


def square() -> NurbsPatch:
    """The unit square, F(ξ) = ξ."""
    return rectangle(1, 1)


def cube() -> NurbsPatch:
    """The unit cube, F(ξ) = ξ."""
    return box(1, 1, 1)


def ring(inner: float = 1, outer: float = 2, angle: float = math.pi / 2) -> NurbsPatch:
    """The part of a ring from the x axis to ``angle``; a quarter by default.

    Sides 1 and 2 are the inner and the outer arc; side 3 lies on the x axis and side 4 at ``angle``.

    >>> round(ring(1, 2).measure / math.pi, 10)
    0.75
    """
    if checked_positive("inner", inner) >= checked_positive("outer", outer):
        raise InputError(f"the inner radius must be less than the outer one, not {inner} and {outer}")
    return revolve(interval(inner, outer), angle)


def thick_ring(
    inner: float = 1, outer: float = 2, height: float = 1, angle: float = math.pi / 2
) -> NurbsPatch:
    """The :func:`ring`, extruded from z = 0 (side 5) to z = ``height`` (side 6)."""
    return extrude(ring(inner, outer, angle), checked_positive("height", height))


def sector(radius: float = 1, angle: float = 3 * math.pi / 2) -> NurbsPatch:
    """The part of a disk from the x axis (side 1) to ``angle`` (side 2); GeoPDEs' "pacman" by default.

    Side 3 is the arc, and side 4 is collapsed into the centre.
    """
    spoke = interval(checked_positive("radius", radius), 0)
    return revolve(spoke, angle).transposed()


def disk(radius: float = 1) -> NurbsPatch:
    """The disk about the origin as one biquadratic element. Sides 1 to 4 face left, right, down and up.

    The Jacobian is singular at the four corners of the patch.
    """
    bottom = arc(radius, -3 * math.pi / 4, -math.pi / 4)
    top = bottom.points * [1, -1]

    # The middle row of control points lies on the x axis, and reaches as far out as the arcs' do.
    lowest = bottom.points[1, 1]
    middle = lowest * line([1, 0], [-1, 0]).elevate_degree().points

    net = np.stack([bottom.points, middle, top], axis=1)
    (knots,) = bottom.knots
    return NurbsPatch(2, [knots, knots], net, np.outer(bottom.weights, bottom.weights))


def plate_with_hole(radius: float = 1, length: float = 4) -> NurbsPatch:
    """A quarter of a plate with a hole: [−length, 0] × [0, length] without the disk about the origin.

    Side 1 lies on the x axis, side 2 on the y axis, side 3 is the hole and side 4 both outer edges.
    The map is only C0 along the diagonal.
    """
    if checked_positive("radius", radius) >= checked_positive("length", length):
        raise InputError(f"the radius must be less than the length, not {radius} and {length}")
    hole = arc(radius, math.pi, math.pi / 2)
    outer_edges = _bent_line((-1, 0), (-1, 1), (0, 1)).scaled(length)
    return ruled(hole, outer_edges)


def l_shape() -> NurbsPatch:
    """[−1, 1]² without the quadrant x > 0, y < 0, as one patch that is only C0 along the diagonal.

    Side 1 is the two long edges, side 2 the re-entrant corner, side 3 lies on y = −1 and side 4 on x = 1.
    """
    long_edges = _bent_line((-1, -1), (-1, 1), (1, 1))
    reentrant_edges = _bent_line((0, -1), (0, 0), (1, 0))
    return ruled(long_edges, reentrant_edges).transposed()


def roof(radius: float = 25, length: float = 50, angle: float = math.radians(80)) -> NurbsPatch:
    """A part of the cylinder about the y axis, with its crown on top: by default the Scordelis-Lo roof.

    Sides 1 and 2 are the straight edges at x < 0 and x > 0; sides 3 and 4 the arcs at y = 0 and ``length``.
    """
    half = checked_positive("angle", angle) / 2
    y_becomes_z = [[1, 0], [0, 0], [0, 1]]
    section = arc(radius, math.pi / 2 + half, math.pi / 2 - half).transformed(y_becomes_z)
    return extrude(section, [0, checked_positive("length", length), 0])


def hyperbolic_paraboloid() -> NurbsPatch:
    """The saddle z = x² − y² over [−1/2, 1/2]². Sides 1 to 4 are the low and the high end in x and y."""
    plan = square().translated([-0.5, -0.5, 0]).elevate_degree()
    squares = np.array([0.25, -0.25, 0.25])  # the Bernstein coefficients of x² on [−1/2, 1/2]
    heights = squares[:, None] - squares
    return NurbsPatch(2, plan.knots, plan.points + heights[..., None] * [0, 0, 1])


def _bent_line(start: tuple[float, float], bend: tuple[float, float], end: tuple[float, float]) -> NurbsPatch:
    """Two segments, each over one half of the parameters."""
    return NurbsPatch(1, [[0, 0, 0.5, 1, 1]], [start, bend, end])
