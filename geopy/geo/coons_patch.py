"""The surface between four curves."""

from itertools import product

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import refinement
from geopy.geo.construction import in_same_basis
from geopy.geo.knots import greville
from geopy.geo.nets import homogeneous
from geopy.geo.nurbs import NurbsPatch, from_homogeneous

_WIDEST_GAP = 1e-6  # at a corner, as a share of the size of the four curves
_SAME_WEIGHT = 1e-12  # relative
_LEAST_WEIGHT = 0.1  # inside, as a share of the least one on the sides


def coons(bottom: NurbsPatch, top: NurbsPatch, left: NurbsPatch, right: NurbsPatch) -> NurbsPatch:
    """The bilinearly blended Coons patch, whose sides 3, 4, 1 and 2 are these four curves.

    F(u, v) = (1 − v) bottom(u) + v top(u) + (1 − u) left(v) + u right(v) − the bilinear map of the corners.

    A curve is reversed if it must be to meet its neighbours, and degrees and knots are made equal as needed.
    Rational curves are blended in the homogeneous coordinates (w F, w). If that makes a weight very small,
    the control points and the logarithms of the weights are blended apart. The sides are always exact.

    >>> from geopy.geo import arc, line
    >>> ring = coons(line([1, 0], [2, 0]), line([0, 1], [0, 2]), arc(1), arc(2))
    >>> round(ring.measure / np.pi, 10)
    0.75
    """
    curves = [bottom, top, left, right]
    for curve in curves:
        if not isinstance(curve, NurbsPatch) or curve.ndim != 1:
            raise InputError(f"coons needs four NURBS curves, not {curve!r}")
    rdim = max(curve.rdim for curve in curves)
    if rdim == 1:
        raise InputError("coons needs curves in the plane or in space, not on a line")

    lifted = [curve.transformed(np.eye(rdim, curve.rdim)) for curve in curves]
    bottom, top, left, right = _with_equal_corner_weights(*_meeting(lifted))
    bottom, top = in_same_basis(bottom, top)
    left, right = in_same_basis(left, right)
    sides = [bottom, top, left, right]

    degree = [*bottom.degree, *left.degree]
    knots = [*bottom.knots, *left.knots]
    u, v = map(greville, knots, degree)
    if any(side.rational for side in sides):
        sides = _scaled_to_meet(*sides)
        net = _blend(u, v, *(homogeneous(side.points, side.weights) for side in sides))
        if net[..., -1].min() > _LEAST_WEIGHT * min(side.weights.min() for side in sides):
            return from_homogeneous(degree, knots, net)
        logarithms = _blend(u, v, *(np.log(side.weights)[:, None] for side in sides))
        weights = np.exp(logarithms[..., 0])
    else:
        weights = None
    return NurbsPatch(degree, knots, _blend(u, v, *(side.points for side in sides)), weights)


def _blend(u: Array, v: Array, bottom: Array, top: Array, left: Array, right: Array) -> Array:
    """Coons' formula for coefficients. Those of the functions u and v are the Greville abscissae."""
    u = u[:, None, None]
    v = v[None, :, None]
    ruled = (1 - v) * bottom[:, None] + v * top[:, None]
    return ruled + (1 - u) * (left - ruled[0]) + u * (right - ruled[-1])


def _meeting(curves: list[NurbsPatch]) -> list[NurbsPatch]:
    """Bottom, top, left and right, each running in the direction in which it meets its neighbours."""
    extent = np.ptp(np.vstack([curve.points for curve in curves]), axis=0)
    gaps = []
    for steps in product((1, -1), repeat=4):
        bottom, top, left, right = (curve.points[[0, -1]][::step] for curve, step in zip(curves, steps))
        misses = np.stack([bottom, top], axis=1) - np.stack([left, right])
        gaps.append(np.linalg.norm(misses, axis=-1).max())
        if gaps[-1] <= _WIDEST_GAP * np.linalg.norm(extent):
            return [curve if step == 1 else curve.reversed() for curve, step in zip(curves, steps)]
    raise InputError(
        f"the curves leave a gap of {min(gaps):.3g} at a corner: "
        "bottom and top must be opposite sides, and left and right must join their ends"
    )


def _with_equal_corner_weights(*curves: NurbsPatch) -> list[NurbsPatch]:
    """The same four maps, whose weights agree at the corners once each curve's are scaled by a constant."""
    bottom, top, left, right = (curve.weights[-1] / curve.weights[0] for curve in curves)
    mismatch = bottom * right / (left * top)
    if abs(mismatch - 1) <= _SAME_WEIGHT:
        return list(curves)

    # Multiplying the numerator and the denominator of the top by a line changes only its weights.
    curve = curves[1]
    (degree,) = curve.degree
    net = homogeneous(curve.points, curve.weights)
    net, knots = refinement.times_line(net, curve.knots[0], degree, slope=mismatch - 1)
    return [curves[0], from_homogeneous([degree + 1], [knots], net), *curves[2:]]


def _scaled_to_meet(*curves: NurbsPatch) -> list[NurbsPatch]:
    """The same four maps, with one weight at each corner."""
    bottom, top, left, right = curves
    left = _starting_with(left, bottom.weights[0])
    right = _starting_with(right, bottom.weights[-1])
    return [bottom, _starting_with(top, left.weights[-1]), left, right]


def _starting_with(curve: NurbsPatch, weight: float) -> NurbsPatch:
    return NurbsPatch(curve.degree, curve.knots, curve.points, curve.weights * (weight / curve.weights[0]))
