"""Patches from the spline objects of splinepy and geomdl, which are known by their attributes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geopy._base.arrays import Array
from geopy.errors import InputError
from geopy.geo import refinement
from geopy.geo.nurbs import NurbsPatch


def convert(source: Any) -> list[NurbsPatch]:
    """The patches of one spline, or of a container of splines. Any other object has none."""
    if hasattr(source, "patches"):
        members = list(source.patches)
    elif hasattr(source, "pdimension") and not hasattr(source, "knotvector"):
        members = list(source)
    else:
        members = [source]
    if all(hasattr(member, "control_points") and hasattr(member, "degrees") for member in members):
        return [_from_splinepy(member) for member in members]
    if all(hasattr(member, "ctrlpts") and hasattr(member, "knotvector") for member in members):
        return [_from_geomdl(member) for member in members]
    return []


def _from_splinepy(spline: Any) -> NurbsPatch:
    degree = [int(p) for p in spline.degrees]
    bezier = [[0] * (p + 1) + [1] * (p + 1) for p in degree]
    knots = [list(vector) for vector in spline.knot_vectors] if spline.has_knot_vectors else bezier
    weights = spline.weights if spline.is_rational else None
    return _clamped(degree, knots, spline.control_points, weights, range(len(degree)))


def _from_geomdl(spline: Any) -> NurbsPatch:
    if getattr(spline, "trims", None):
        raise InputError("a trimmed surface is not a patch: remove its trims, or split it into patches")
    ndim = spline.pdimension
    degree, knots = (
        ([spline.degree], [spline.knotvector]) if ndim == 1 else (spline.degree, spline.knotvector)
    )
    fastest_first = ([0], [1, 0], [1, 0, 2])[ndim - 1]
    return _clamped(degree, knots, spline.ctrlpts, spline.weights if spline.rational else None, fastest_first)


def _clamped(
    degree: Sequence[int], knots: Any, points: Any, weights: Any, order: Sequence[int]
) -> NurbsPatch:
    """The patch with a flat list of points whose directions run in ``order``. Knots need not be open."""
    vectors: list[Array] = [np.array(vector, dtype=float) for vector in knots]
    shape = [len(vector) - p - 1 for vector, p in zip(vectors, degree)]
    net = np.array(points, dtype=float)
    if net.ndim != 2 or min(np.subtract(shape, degree)) < 1 or len(net) != np.prod(shape):
        raise InputError("the spline is incomplete: its degrees, knots and control points do not fit")
    if weights is not None:
        net = np.column_stack([net, np.ones(len(net))]) * np.reshape(weights, (-1, 1))
    net = net.reshape(*(shape[k] for k in order), -1, order="F").transpose(*np.argsort(order), -1)
    for k, (vector, p) in enumerate(zip(vectors, degree)):
        start, end = vector[p], vector[-p - 1]
        if (vector[0], vector[-1]) != (start, end):
            inner = vector[(vector > start) & (vector < end)]
            vectors[k] = np.concatenate([[start] * (p + 1), inner, [end] * (p + 1)])
            net = refinement.insert_knots(net.swapaxes(0, k), vector, p, vectors[k]).swapaxes(0, k)
    if weights is None:
        return NurbsPatch(degree, vectors, net)
    return NurbsPatch(degree, vectors, net[..., :-1] / net[..., -1:], net[..., -1])
